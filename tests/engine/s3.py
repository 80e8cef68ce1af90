"""A real S3-protocol server with one bucket, for the tests that need URLs."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import s3fs

SETTINGS = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "*",
}


@contextmanager
def serving(host=None):
    """Points this process's s3:// at the server. On a `host`, the server also answers at that host's port 9000."""
    with socket.create_server(("127.0.0.1", 0)) as listener, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in {**SETTINGS, "AWS_ENDPOINT_URL": f"http://127.0.0.1:{listener.getsockname()[1]}"}.items():
            patch.setenv(name, value)
        command = [sys.executable, "-P", Path(__file__).with_name("s3_server.py"), str(listener.fileno())]
        options = {"pass_fds": [listener.fileno()], "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with host.popen(*command, host.address, **options) if host else subprocess.Popen(command, **options) as server:
            assert server.stdout.readline() == "ready\n"
            s3fs.S3FileSystem.clear_instance_cache()
            try:
                system = s3fs.S3FileSystem(use_listings_cache=False)
                system.mkdir("bucket")
                yield system
            finally:
                s3fs.S3FileSystem.clear_instance_cache()
