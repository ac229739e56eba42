"""Where objects are kept: a folder that every gateway and worker shares, or an S3 bucket."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

_READ_SECONDS = 10


class Bucket(Protocol):
    """Objects named FOLDER/NAME. A method raises OSError: FileNotFoundError if one is absent."""

    def make_folder(self, folder: str) -> None:
        """Make it possible to write in a folder."""

    def write(self, name: str, data: bytes) -> None:
        """Store an object, and return once it is durable."""

    def read(self, name: str, offset: int, size: int) -> bytes:
        """Return some bytes of an object."""

    def delete(self, name: str) -> None:
        """Delete an object, if it is there."""

    def names(self, folder: str) -> Iterator[str]:
        """Yield the names within a folder."""


def open_bucket(address: str) -> Bucket:
    """Return the bucket of an s3:// or file:// URL, or of a path. Nothing is asked of it yet."""
    url = urlsplit(address)
    if url.scheme == "s3":
        return S3Bucket(url.netloc, url.path.strip("/"))
    return Folder(Path(unquote(url.path) if url.scheme == "file" else address))


class Folder:
    """Nothing refers to a file until it is whole, so it is written in place."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def make_folder(self, folder: str) -> None:
        (self._root / folder).mkdir(exist_ok=True)
        _sync(self._root)

    def write(self, name: str, data: bytes) -> None:
        path = self._root / name
        with path.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _sync(path.parent)

    def read(self, name: str, offset: int, size: int) -> bytes:
        with (self._root / name).open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def delete(self, name: str) -> None:
        (self._root / name).unlink(missing_ok=True)

    def names(self, folder: str) -> Iterator[str]:
        with os.scandir(self._root / folder) as entries:
            yield from (entry.name for entry in entries)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # Some network file systems cannot, and need not.
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


class S3Bucket:
    """boto3 finds the endpoint, the region and the credentials, as it does for any program."""

    def __init__(self, bucket: str, prefix: str) -> None:
        import boto3  # It is slow to import, and most services have no use for it.
        from botocore.config import Config

        self._bucket, self._prefix = bucket, prefix and f"{prefix}/"
        config = Config(
            connect_timeout=2,
            read_timeout=_READ_SECONDS,
            retries={"mode": "standard", "total_max_attempts": 2},
            max_pool_connections=16,
            # Not every server that speaks S3 takes the newer checksums.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        with _as_os_errors():
            self._client = boto3.Session().client("s3", config=config)

    def make_folder(self, folder: str) -> None:
        pass

    def write(self, name: str, data: bytes) -> None:
        with _as_os_errors():
            self._client.put_object(**self._place(name), Body=data)

    def read(self, name: str, offset: int, size: int) -> bytes:
        with _as_os_errors():
            stretch = f"bytes={offset}-{offset + size - 1}"
            return bytes(self._client.get_object(**self._place(name), Range=stretch)["Body"].read())

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError), _as_os_errors():
            self._client.delete_object(**self._place(name))

    def names(self, folder: str) -> Iterator[str]:
        prefix, pages = f"{self._prefix}{folder}/", self._client.get_paginator("list_objects_v2")
        with _as_os_errors():
            for page in pages.paginate(Bucket=self._bucket, Prefix=prefix):
                yield from (row["Key"].removeprefix(prefix) for row in page.get("Contents", ()))

    def _place(self, name: str) -> dict[str, Any]:
        return {"Bucket": self._bucket, "Key": self._prefix + name}


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # botocore lets those of urllib3 and of its credentials through.
        code = (getattr(error, "response", None) or {}).get("Error", {}).get("Code")
        raise (FileNotFoundError if code == "NoSuchKey" else OSError)(str(error)) from error
