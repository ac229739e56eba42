"""Server reflection under both its names. The library has only v1alpha, which v1 renames."""

from collections.abc import Sequence
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc_reflection.v1alpha import reflection, reflection_pb2

_V1 = "grpc.reflection.v1.ServerReflection"


def enable(server: grpc.aio.Server, services: Sequence[str]) -> None:
    """Let clients list and describe these services, and reflection itself."""
    _describe_v1()
    names = [_V1, reflection.SERVICE_NAME]
    library: Any = reflection
    handler: Any = grpc.stream_stream_rpc_method_handler(
        library.aio.ReflectionServicer([*services, *names]).ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
    )
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(n, methods) for n in names]
    )


def _describe_v1() -> None:
    file = descriptor_pb2.FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    file.name, file.package = "grpc/reflection/v1/reflection.proto", "grpc.reflection.v1"
    file.ClearField("options")
    for message in file.message_type:
        for field in message.field:
            if field.type_name:
                field.type_name = field.type_name.replace("v1alpha", "v1")
    for method in file.service[0].method:
        method.input_type = method.input_type.replace("v1alpha", "v1")
        method.output_type = method.output_type.replace("v1alpha", "v1")
    descriptor_pool.Default().Add(file)
