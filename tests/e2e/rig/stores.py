"""Other people's stores on loopback: moto for AWS, and a real Redis."""

import subprocess
import sys

import boto3

from rig.processes import Process, free_port, wait_until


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
    """With an `authority`, it speaks only TLS. With a `user`, the password is that user's and nobody else gets in."""

    def __init__(self, password=None, authority=None, port=None, user=None, options=()):
        self.port = port or free_port()
        self.url = f"{'rediss' if authority else 'redis'}://127.0.0.1:{self.port}"
        command = [
            "redis-server",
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
        self._client = ["redis-cli", "-h", "127.0.0.1", "-p", str(self.port)]
        self._client += ["--tls", "--cacert", authority.ca_file] if authority else []
        self._client += ["--no-auth-warning", "--user", user or "default", "--pass", password] if password else []
        if user:
            command += ["--user", "default", "off", "--user", user, "on", f">{password}", "~*", "+@all"]
        elif password:
            command += ["--requirepass", password]
        super().__init__([*command, *options], self.port)

    def ask(self, *words, database=0):
        """The lines that `redis-cli` prints."""
        command = [*self._client, "-n", str(database), *words]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout.split()


def redis_cluster(stack, folder):
    """Two nodes, each with half of the keys."""
    nodes, buses = [], [free_port(), free_port()]
    for number, bus in enumerate(buses):
        options = ["--cluster-enabled", "yes", "--cluster-config-file", folder / f"{bus}.conf", "--cluster-port", bus]
        nodes.append(stack.enter_context(Redis(options=[*options, "--dir", folder])))
        nodes[-1].ask("CLUSTER", "ADDSLOTSRANGE", str(8192 * number), str(8192 * number + 8191))
    nodes[0].ask("CLUSTER", "MEET", "127.0.0.1", str(nodes[1].port), str(buses[1]))
    wait_until(lambda: all("cluster_state:ok" in node.ask("CLUSTER", "INFO") for node in nodes), "the cluster to form")
    return nodes
