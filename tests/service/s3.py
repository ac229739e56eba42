"""A real S3 server on loopback: SeaweedFS."""

import contextlib
import json
import random
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from tests.running import PATIENCE

WEED = shutil.which("weed") or shutil.which("weed", path=Path(sys.prefix, "tools/bin"))
BUCKET, KEY, SECRET = "plans", "dummy-key", "dummy-secret-of-the-tests"


def s3_environment(port, folder):
    """Points boto3 at a port on loopback, and at no other server, file or source of credentials."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}",
        "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": "false",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
        "no_proxy": "127.0.0.1",
    }


def unused_ports():
    """Distinct ports, below those that the system may give to another socket in the meantime."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 1_000):
        with contextlib.suppress(OSError):
            socket.create_server(("127.0.0.1", port)).close()
            yield port


class S3Server:
    def __init__(self, folder):
        port = next(ports := unused_ports())
        self.url = f"s3://{BUCKET}/under/here"
        self.environment = s3_environment(port, folder)
        login = {"accessKey": KEY, "secretKey": SECRET}
        user = {"name": "tests", "credentials": [login], "actions": ["Admin"]}
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))
        flags = {"dir": folder, "ip": "127.0.0.1", "ip.bind": "127.0.0.1", "s3": "true"}
        flags |= {"master.telemetry": "false", "master.raftHashicorp": "true"}
        flags |= {"master.volumeSizeLimitMB": 1024, "volume.max": 20, "volume.minFreeSpace": 0}
        flags |= {"s3.config": folder / "users.json", "s3.port.iceberg": 0}
        for part in ("master", "volume", "filer", "s3"):
            flags |= {f"{part}.port": next(ports), f"{part}.port.grpc": next(ports)}
        flags["s3.port"] = port
        with (folder / "log").open("wb") as log:
            command = [WEED, "server", *(f"-{name}={value}" for name, value in flags.items())]
            self._process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        self._log = folder / "log"

    def wait(self):
        """Return once the bucket takes objects. Call it with `environment` in force."""
        client = boto3.Session().client(
            "s3",
            endpoint_url=self.environment["AWS_ENDPOINT_URL"],
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            config=Config(retries={"total_max_attempts": 1}, proxies={}),
        )
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and self._process.poll() is None:
            with contextlib.suppress(BotoCoreError, ClientError):
                client.create_bucket(Bucket=BUCKET)
            with contextlib.suppress(BotoCoreError, ClientError):
                client.put_object(Bucket=BUCKET, Key="ready", Body=b"yes")
                return self
            time.sleep(0.2)
        raise AssertionError(self._log.read_text()[-3000:])

    def __enter__(self):
        return self

    def __exit__(self, *_exception):
        self._process.kill()
        self._process.wait()
