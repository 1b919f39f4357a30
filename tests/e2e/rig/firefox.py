"""Headless Firefox that can reach the test's own hosts and nothing else, driven by its Marionette protocol."""

import contextlib
import json
import shutil
import socket

from rig.chromium import HOSTS
from rig.processes import Process, free_port, wait_until
from rig.tap import Tap


class Firefox(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        program = shutil.which("firefox-esr") or shutil.which("firefox")
        assert program, "firefox is not on PATH; run scripts/setup, and mark the test `slow`"
        port, dead_end = free_port(), self.enter_context(Tap(intercept=lambda _: (403, b"")))
        preferences = {
            "marionette.port": port,
            "network.dns.localDomains": ",".join(HOSTS.values()),
            "network.dns.disablePrefetch": True,
            "network.trr.mode": 5,
            "network.captive-portal-service.enabled": False,
            "network.connectivity-service.enabled": False,
            "network.proxy.type": 1,
            "network.proxy.no_proxies_on": ".test",
            "network.proxy.allow_bypass": False,
            "network.proxy.failover_direct": False,
        }
        for scheme in ("http", "ssl"):
            preferences[f"network.proxy.{scheme}"] = "127.0.0.1"
            preferences[f"network.proxy.{scheme}_port"] = int(dead_end.url.rpartition(":")[2])
        lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items()]
        (folder / "user.js").write_text("".join(lines))
        command = [program, "--headless", "--marionette", "--no-remote", "--profile", folder]
        self.enter_context(Process(command, port, HOME=folder))
        self._stream = self.enter_context(socket.create_connection(("127.0.0.1", port), 120).makefile("rwb"))
        self._read()
        self.send("NewSession", acceptInsecureCerts=True, timeouts={"implicit": 60_000})

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._read()
        assert not error, error
        return result

    def click(self, selector):
        self.send("ElementClick", id=self._find(selector))

    def type(self, selector, text):
        self.send("ElementSendKeys", id=self._find(selector), text=text)

    def text(self, selector):
        return self.send("GetElementText", id=self._find(selector))["value"]

    def wait_for(self, start):
        wait_until(lambda: self.send("GetCurrentURL")["value"].startswith(start), start, 60)

    def _find(self, selector):
        (element,) = self.send("FindElement", using="css selector", value=selector)["value"].values()
        return element

    def _read(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))
