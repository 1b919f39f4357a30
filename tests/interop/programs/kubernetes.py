"""A real Kubernetes API server and etcd on loopback, with RBAC and no node."""

import base64
import contextlib
import functools
import http.client
import json
import ssl
import subprocess
from types import SimpleNamespace

from rig.agent import Agent
from rig.processes import BIN, Process, environment, free_port, wait_until
from rig.secret_stores import Remote
from rig.tls import Authority, key_pem
from rig.wiki import rsa_key

from programs import installed

ADMIN_TOKEN = "the-administrators-token"


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self._bin = folder, installed("kubernetes") / "env/bin"
        self.authority, self.port, etcd_port = Authority(folder), free_port(), free_port()
        self.url, etcd_url = f"https://localhost:{self.port}", f"http://127.0.0.1:{etcd_port}"
        peers = f"http://127.0.0.1:{free_port()}"
        etcd = [
            f"--listen-client-urls={etcd_url}",
            f"--advertise-client-urls={etcd_url}",
            f"--listen-peer-urls={peers}",
        ]
        etcd += [f"--initial-advertise-peer-urls={peers}", f"--initial-cluster=default={peers}"]
        self.enter_context(Process([self._bin / "etcd", f"--data-dir={folder}/etcd", *etcd], etcd_port))

        (folder / "tokens").write_text(f"{ADMIN_TOKEN},admin,1,system:masters\n")
        (folder / "accounts.key").write_bytes(key_pem(rsa_key("service accounts")))
        flags = {
            "etcd-servers": etcd_url,
            "bind-address": "127.0.0.1",
            "advertise-address": "127.0.0.1",
            "endpoint-reconciler-type": "none",
            "secure-port": self.port,
            "tls-cert-file": self.authority.cert_file,
            "tls-private-key-file": self.authority.key_file,
            "token-auth-file": folder / "tokens",
            "authorization-mode": "RBAC",
            "service-account-issuer": self.url,
            "service-account-key-file": folder / "accounts.key",
            "service-account-signing-key-file": folder / "accounts.key",
            "service-cluster-ip-range": "10.96.0.0/24",
        }
        command = [self._bin / "kube-apiserver", *(f"--{name}={value}" for name, value in flags.items())]
        self.enter_context(Process(command, self.port))
        wait_until(lambda: self.ask("GET", "/readyz").ok, "the API server", 120)
        self.kubeconfig = self.write_kubeconfig(folder / "kubeconfig", self.url)

    def write_kubeconfig(self, path, url):
        server = {"server": url, "certificate-authority": str(self.authority.ca_file)}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "test",
            "clusters": [{"name": "test", "cluster": server}],
            "users": [{"name": "admin", "user": {"token": ADMIN_TOKEN}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
        }
        path.write_text(json.dumps(config))
        path.chmod(0o600)
        return path

    def ask(self, method, path, body=None, token=ADMIN_TOKEN):
        headers = {"Authorization": f"Bearer {token}", "Accept": "application/json, application/jwk-set+json"}
        if method == "PATCH":
            headers["Content-Type"] = "application/merge-patch+json"
        return Agent().request(method, self.url + path, json=body, headers=headers, verify=self.authority.ca_file)

    def get(self, path):
        answer = self.ask("GET", path)
        assert answer.ok, answer.text
        return answer.json()

    def add_namespace(self, name):
        """It takes only pods that meet Kubernetes' strictest standard."""
        labels = {"pod-security.kubernetes.io/enforce": "restricted"}
        assert self.ask("POST", "/api/v1/namespaces", {"metadata": {"name": name, "labels": labels}}).ok
        return name

    def token_of(self, namespace, account, **spec):
        path = f"/api/v1/namespaces/{namespace}/serviceaccounts/{account}/token"
        return self.ask("POST", path, {"spec": spec}).json()["status"]["token"]

    def helm(self, *arguments, cwd=None):
        variables = environment(HOME=self.folder, KUBECONFIG=self.kubeconfig)
        command = [self._bin / "helm", *arguments]
        return subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=120)


class Secrets(Remote):
    """The Kubernetes store, for every store's suite. Only the command has it, so `serve` stands for the functions."""

    def __init__(self, site, cluster):
        trust = ssl.create_default_context(cafile=cluster.authority.ca_file)
        super().__init__(
            site, "kubernetes", cluster.port, connect=functools.partial(http.client.HTTPSConnection, context=trust)
        )
        self.cluster, namespace = cluster, cluster.add_namespace(self.prefix)
        self.settings |= {"endpoint": None, "namespace": namespace}
        self.variables = {"KUBECONFIG": cluster.write_kubeconfig(site.folder / "kubeconfig", self.tap.url)}
        self._path = f"/api/v1/namespaces/{namespace}/secrets/{self.prefix}"

    @contextlib.contextmanager
    def start(self, _, **variables):
        port = free_port()
        command = [BIN / "fedbridge", "serve", "--config", self.site.config, "--listen", port]
        with Process(command, port, **self.variables | variables) as process:
            yield SimpleNamespace(host=port, process=process)

    def read(self, name):
        return base64.b64decode(self.cluster.get(f"{self._path}-{name}")["data"]["ring"]).decode()

    def write(self, name, value):
        assert self.cluster.ask("PATCH", f"{self._path}-{name}", {"stringData": {"ring": value}}).ok
