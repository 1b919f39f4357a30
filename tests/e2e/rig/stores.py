"""Other people's stores on loopback: moto for AWS, and a real Redis."""

import shutil
import sys

import boto3

from rig.processes import Process, free_port


class Moto(Process):
    def __init__(self, **variables):
        self.port = free_port()
        self.url = f"http://localhost:{self.port}"
        super().__init__(
            [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self.port], self.port, **variables
        )

    def client(self, service):
        keys = {"aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
        return boto3.client(service, endpoint_url=self.url, region_name="us-east-1", **keys)

    def replay_table(self, name):
        self.client("dynamodb").create_table(
            TableName=name,
            KeySchema=[{"AttributeName": "id", "KeyType": "HASH"}],
            AttributeDefinitions=[{"AttributeName": "id", "AttributeType": "S"}],
            BillingMode="PAY_PER_REQUEST",
        )
        return {"store": "dynamodb", "table": name, "endpoint": self.url}


class Redis(Process):
    """With an `authority`, it speaks only TLS."""

    def __init__(self, password=None, authority=None, port=None):
        self.port = port or free_port()
        self.url = f"{'rediss' if authority else 'redis'}://127.0.0.1:{self.port}"
        command = [
            shutil.which("redis-server"),
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--port",
            0 if authority else self.port,
        ]
        if authority:
            command += ["--tls-port", self.port, "--tls-auth-clients", "no"]
            command += ["--tls-cert-file", authority.cert_file, "--tls-key-file", authority.key_file]
        super().__init__(command + (["--requirepass", password] if password else []), self.port)
