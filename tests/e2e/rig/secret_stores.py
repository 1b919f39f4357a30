"""Each secret store behind one interface: its settings, its owner's view of it, and ways to hold it up or stop it."""

import contextlib
import fcntl
import json
import threading
import time
import uuid
from types import SimpleNamespace

from huaweicloudsdkcsms import v1 as csms

from rig.gateway import start_function
from rig.tap import Tap
from rig.vendors import csms_client, huawei_variables


class Store(contextlib.ExitStack):
    """`read` and `write` go around fedbridge, through the vendor's SDK. Each instance has its own prefix."""

    def __init__(self, site):
        super().__init__()
        self.site, self.prefix, self.variables = site, f"t{uuid.uuid4().hex[:12]}", {}

    @contextlib.contextmanager
    def start(self, function, **variables):
        """What serves that function's routes from this store: its `host`, for `send`, and its `process`."""
        with start_function(self.site, function, "lambda", **variables) as running:
            yield SimpleNamespace(host=running, process=running.process)

    def ring(self, name):
        return json.loads(self.read(name))

    def values(self, name):
        """Each text in a ring, with its state."""
        return {key["material"]["text"]: key["state"] for key in self.ring(name)["keys"]}


class Files(Store):
    def __init__(self, site):
        super().__init__(site)
        self.folder = site.folder / self.prefix
        self.settings = {"store": "file", "dir": self.prefix, "prefix": self.prefix}

    def read(self, name):
        return (self.folder / f"{self.prefix}-{name}.json").read_text()

    def write(self, name, value):
        (self.folder / f"{self.prefix}-{name}.json").write_text(value)

    @contextlib.contextmanager
    def down(self):
        aside = self.folder.rename(self.folder.with_suffix(".aside"))
        self.folder.touch()
        yield
        self.folder.unlink()
        aside.rename(self.folder)

    @contextlib.contextmanager
    def colliding(self, _):
        """The lock is held for a moment, so that the writers queue behind it with the same reading in hand."""
        self.folder.mkdir(exist_ok=True)
        with (self.folder / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            release = threading.Thread(target=lambda: (time.sleep(1), fcntl.flock(lock, fcntl.LOCK_UN)))
            release.start()
            yield
            release.join()


class Remote(Store):
    def __init__(self, site, kind, port, **options):
        super().__init__(site)
        self.tap = self.enter_context(Tap(port, **options))
        self.settings = {"store": kind, "endpoint": self.tap.url, "prefix": self.prefix}

    @contextlib.contextmanager
    def down(self):
        self.tap.intercept = lambda _: (503, b"Service Unavailable")
        yield
        self.tap.intercept = None

    @contextlib.contextmanager
    def colliding(self, writers):
        """No write gets through until every writer has read and is writing."""
        barrier = threading.Barrier(writers, lambda: setattr(self.tap, "intercept", None), timeout=60)

        def hold(request):
            if request.method != "GET" and "GetSecretValue" not in request.headers.get("x-amz-target", ""):
                barrier.wait()

        self.tap.intercept = hold
        yield
        assert self.tap.intercept is None, "the writers never met"


class SecretsManager(Remote):
    def __init__(self, site, moto):
        super().__init__(site, "aws", moto.port)
        self.client = moto.client("secretsmanager")

    def read(self, name):
        return self.client.get_secret_value(SecretId=f"{self.prefix}-{name}", VersionStage="AWSCURRENT")["SecretString"]

    def write(self, name, value):
        self.client.put_secret_value(SecretId=f"{self.prefix}-{name}", SecretString=value)


class Csms(Remote):
    def __init__(self, site, **switches):
        super().__init__(site, "csms", site.ports["huawei"])
        self.callback(site.huawei, "switches", **site.huawei("switches"))
        self._stale_reads = site.huawei("switches", **switches)["csms_stale_reads"]
        key = site.huawei("function-credentials")
        self.client, self.variables = csms_client(site, key), huawei_variables(key)

    def read(self, name):
        request = csms.ShowSecretVersionRequest(secret_name=f"{self.prefix}-{name}", version_id="latest")
        readings = [self.client.show_secret_version(request) for _ in range(1 + self._stale_reads)]
        return readings[-1].version.secret_string

    def write(self, name, value):
        body = csms.CreateSecretVersionRequestBody(secret_string=value)
        self.client.create_secret_version(csms.CreateSecretVersionRequest(f"{self.prefix}-{name}", body))
