"""A served deployment with every flow on. Tests play the browser and the operator's site, and follow no redirect."""

import base64
import contextlib
import hashlib
import json
import time
from urllib.parse import parse_qsl, urlsplit

import jwt
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from rig import wiki
from rig.agent import Agent, form_of
from rig.site import Site, merged
from rig.tap import Tap
from rig.tls import Authority, certificate, certificate_pem, key_pem

SECRET = "a webhook secret, for tests only"
VERIFIER = "v" * 43
OTHER_ACCOUNT = "e" * 32
USER = {"sub": "alice", "groups": ["staff", "ops-admin", "billing-viewer"]}


def identity(name, days=700):
    """A key and its certificate, as `keys import` takes them."""
    return key_pem(wiki.rsa_key(name)) + certificate_pem(certificate(wiki.rsa_key(name), name, days=days))


def with_named_files(folder):
    """Writes the files that the recorded settings name."""
    Authority(folder)
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"></svg>')
    for name in ("huawei-sp.xml", "iam-sp.xml", "app-sp.xml"):
        (folder / name).write_text(wiki.metadata())
    return folder


def query_of(response):
    assert response.status_code in (302, 303), response.text
    return dict(parse_qsl(urlsplit(response.headers["Location"]).query))


def saml_of(page):
    assert page.status_code == 200, page.text
    return etree.fromstring(base64.b64decode(form_of(page)[1]["SAMLResponse"]))


def attributes_of(saml):
    return {item.get("Name"): [value.text or "" for value in item] for item in saml.iterfind(".//{*}Attribute")}


class Browser(Agent):
    def __init__(self, world, accept="text/html"):
        super().__init__()
        self.world, self.headers["Accept"] = world, accept

    def request(self, method, url, **options):
        url = self.world.url + url if url.startswith("/") else url
        return super().request(method, url, **options | {"allow_redirects": False})

    def ask(self, app="wiki", route="login", **request):
        """Brings a service provider's signed request, by the Redirect binding."""
        url = f"{self.world.url}/saml/{app}/{route}"
        return self.get(wiki.redirect(url, wiki.request(url, **request)))

    def come_back(self, departure, method="POST", error=None, **claims):
        """Answers the handoff as the site does."""
        asked, now = query_of(departure), int(time.time())
        usual = {"iss": self.world.shop_url, "aud": asked["return_to"], "nonce": asked["nonce"]}
        token = jwt.encode(usual | {"iat": now, "exp": now + 300} | USER | claims, self.world.handoff)
        fields = {"state": asked["state"]} | ({"error": error} if error else {"token": token})
        return self.request(method, asked["return_to"], **{"data" if method == "POST" else "params": fields})

    def press(self, page, **button):
        action, fields = form_of(page)
        return self.post(action, data=fields | button)

    def authorize(self, route="/federation/token/authorize", **query):
        """Begins as a terminal does. Without a query, it is for the app `staff`."""
        challenge = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).rstrip(b"=")
        asked = (query or {"app": "staff"}) | {"port": 50000, "state": "s", "code_challenge": challenge}
        return self.get(route, params=asked | {"code_challenge_method": "S256"})

    def terminal_code(self):
        return query_of(self.press(self.come_back(self.authorize())))["code"]

    def redeem(self, code, verifier=VERIFIER, kind="credentials"):
        return self.post("/federation/token/redeem", json={"code": code, "code_verifier": verifier, "kind": kind})

    def call(self, path, scope, body=None, method="POST", **claims):
        return self.request(method, path, json=body, headers=self.world.bearer(scope, **USER | claims))

    def bind(self):
        notice = {"domainId": "d-1", "domainName": "acme", "xUserId": "alice", "bindAction": 1}
        encoded = base64.b64encode(json.dumps(notice).encode())
        signature = base64.b64encode(wiki.rsa_key("wiki").sign(encoded, padding.PKCS1v15(), hashes.SHA256()))
        algorithm = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
        form = {"bindRequest": encoded, "SigAlg": algorithm, "Signature": signature}
        return self.post("/saml/partner/bind", data=form)


class World(Site):
    """`partner` and `wiki` take signed requests, and `open` unsigned ones. `hooks` gets the webhooks."""

    def __init__(self, folder):
        super().__init__(folder)
        self.hooks = self.enter_context(Tap(intercept=lambda _: (200, b"")))
        (folder / "wiki-sp.xml").write_text(wiki.metadata())
        (folder / "open-sp.xml").write_text(wiki.metadata().replace('Signed="true"', 'Signed="false"'))
        generic = {"profile": "generic", "metadata": "wiki-sp.xml", "groups": ["staff"]}
        partner = {"metadata": "wiki-sp.xml", "bind_url": self.hooks.url}
        self._usual = {
            "apps": {"partner": partner, "wiki": generic, "open": generic | {"metadata": "open-sp.xml"}},
            "alerts": {"kind": "webhook", "url": self.hooks.url},
        }

    def start(self):
        self.configure(**self._usual)
        for app in self.settings["apps"]:
            self.cli("keys", "import", app, stdin=identity("idp"))
        for name in ("webhook", "alert", "oidc"):
            self.cli("keys", "set", name, stdin=SECRET)
        self.cli("keys", "set", "partner-api", "--no-verify", stdin=json.dumps(self.huawei("user", name="buyers")))
        self.huawei("agency", name="ops-admin", domain_id=OTHER_ACCOUNT)
        return self.provision().serve()

    @contextlib.contextmanager
    def changed(self, **changes):
        """Serves other settings for a while."""
        if not changes:
            yield
            return
        try:
            self.restart(**changes)
            yield
        finally:
            self.restart()

    def restart(self, **changes):
        self.server.stop()
        self.configure(**merged(self._usual, changes)).serve()


def served(tmp_path_factory):
    """The body of a fixture."""
    with World(tmp_path_factory.mktemp("release")) as world:
        yield world.start()
