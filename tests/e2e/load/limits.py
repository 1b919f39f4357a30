"""Each limit from both sides, in a fresh process whose memory and CPU time are capped."""

import base64
import functools
import os
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlencode

import jwt
from rig.gateway import Request, send, start_function
from rig.processes import BIN
from rig.requester import FORM, ONLY_SAML, Departure, Requester, deflate
from rig.runtime_api import Function

from load.fleet import cpu_seconds, memory_kib

KIB, MIB = 1024, 1024 * 1024
CAP_MIB, CAP_CPU_SECONDS = 256, 10
SERVED, SENT_ON, TOO_LARGE = (200, None), (302, None), (413, "too_large")


class Limit(NamedTuple):
    """`make(bench, size)` gives a request for `function`. Sizes are `most`, `most + step` and `far`."""

    function: str
    make: Callable
    most: int
    far: int
    refusal: tuple = TOO_LARGE
    step: int = 1

    @property
    def served(self):
        return SENT_ON if self.function == "saml-login" else SERVED


class Cost(NamedTuple):
    """Of the whole process, from its start."""

    outcome: tuple
    cpu_ms: float
    peak_mib: float


class Bench:
    def __init__(self, site):
        self.site, self.requester = site, Requester(site)
        site.configure(replay={"store": "none"}, **ONLY_SAML | {"meeting": {}}).provision()
        self.login, self.variables = start_function(site, "saml-login", "lambda"), {}

    def depart(self):
        return Departure.of(send(self.login, self.requester.login()))

    def measure(self, limit, size, cloud):
        self.variables = {"FEDBRIDGE_CONFIG": self.site.config}
        request = limit.make(self, size)
        capped = f'ulimit -v {CAP_MIB * KIB} && ulimit -t {CAP_CPU_SECONDS} && exec "$0"'
        with Function(cloud, ["sh", "-c", capped, BIN / limit.function], timeout=60, **self.variables) as function:
            outcome, pid = send(function, request).outcome, function.process.child.pid
            return Cost(outcome, 1000 * cpu_seconds(pid), memory_kib(pid, "VmHWM") / KIB)


def _body(bench, size):
    post = bench.requester.post(bench.depart())
    return post._replace(body=(post.body + b"&padding=").ljust(size, b"x"))


def _json_body(bench, size):
    return Request("POST", "/meeting/signature", tuple(bench.site.bearer("meeting").items()), b"{}".ljust(size))


def _padded_message(bench, size):
    return bench.requester.xml(inner=" " * (size - len(bench.requester.xml())))


def _inflated(bench, size):
    return bench.requester.login(_padded_message(bench, size))


def _depth(bench, depth):
    inner = "<a>" * (depth - 2) + "</a>" * (depth - 2)
    return bench.requester.login(bench.requester.xml(inner=f"<Extensions>{inner}</Extensions>"))


def _entities(bench, levels):
    """Each level of entities is ten times the one below. With no level there is no DOCTYPE."""
    declared = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10 if n else "x"}">' for n in range(levels))
    doctype, inner = (f"<!DOCTYPE AuthnRequest [{declared}]>", f"&e{levels - 1};") if levels else ("", "")
    return bench.requester.login(doctype.encode() + bench.requester.xml(inner=inner))


def _relay_state(bench, size):
    return bench.requester.login(relay_state="x" * size)


def _age(direction, bench, seconds):
    return bench.requester.login(bench.requester.xml(age=direction * seconds))


def _token_of(bench, claims, size):
    """A valid token. Base64 skips some lengths, so the header is padded too."""
    for kid in ("k", "kk", "kkk"):
        bare = len(jwt.encode(claims | {"pad": ""}, bench.site.handoff, headers={"kid": kid}))
        for extra in range(-2, 3):
            padding = "x" * ((size - bare) * 3 // 4 + extra)
            if len(token := jwt.encode(claims | {"pad": padding}, bench.site.handoff, headers={"kid": kid})) == size:
                return token
    raise AssertionError(f"no token has {size} bytes")


def _handoff_token(bench, size):
    departure = bench.depart()
    return bench.requester.post(departure, token=_token_of(bench, bench.requester.claims(departure, "alice"), size))


def _bearer_token(bench, size):
    usual = bench.site.bearer("meeting")["Authorization"].split()[1]
    token = _token_of(bench, jwt.decode(usual, options={"verify_signature": False}), size)
    return Request("POST", "/meeting/signature", (("authorization", f"Bearer {token}"),))


def _metadata(bench, size):
    """An aggregate that ends with our service provider. Far over the limit, the rest is a hole in the file."""
    head, tail = '<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">', "</EntitiesDescriptor>"
    own, written = bench.requester.metadata, min(size, 11 * MIB)
    others = (own.replace("sp.example", f"{n:05}.example") for n in range(written // (len(own) + 10) - 1))
    path = bench.site.folder / "aggregate.xml"
    path.write_text((head + "".join(others) + own).ljust(written - len(tail)) + tail)
    os.truncate(path, size)
    bench.variables["FEDBRIDGE_APPS__PARTNER__METADATA"] = path
    bench.variables["FEDBRIDGE_APPS__PARTNER__SP_ENTITY_ID"] = "https://sp.example/"
    return bench.requester.login()


# Four MiB in base64 is about the largest event that either cloud delivers.
LIMITS = {
    "Form body, bytes": Limit("acs-post", _body, 256 * KIB, 4 * MIB),
    "JSON body, bytes": Limit("meeting-signature", _json_body, 256 * KIB, 4 * MIB),
    "Inflated SAML message, bytes": Limit("saml-login", _inflated, 128 * KIB, 128 * MIB),
    "XML depth": Limit("saml-login", _depth, 32, 18_000, (400, "bad_xml")),
    "DOCTYPE, levels of entities": Limit("saml-login", _entities, 0, 12, (400, "doctype_refused")),
    "RelayState, bytes": Limit("saml-login", _relay_state, 2 * KIB, 4 * MIB, (400, "relay_state_too_long")),
    "Handoff token, bytes": Limit("acs-post", _handoff_token, 32 * KIB, 250 * KIB),
    "Bearer token, bytes": Limit("meeting-signature", _bearer_token, 32 * KIB, 4 * MIB),
    "Metadata file, bytes": Limit("saml-login", _metadata, 10 * MIB, 1024 * MIB, (500, "misconfigured")),
    # The clock moves while a process starts, so these two stay half a minute from the limit of 300.
    "Request's age, seconds": Limit("saml-login", functools.partial(_age, 1), 270, 86400, (400, "stale_request"), 60),
    "Request's lead, seconds": Limit("saml-login", functools.partial(_age, -1), 270, 86400, (400, "stale_request"), 60),
}


def _unsigned_post(message):
    body = urlencode({"SAMLRequest": base64.b64encode(message)}).encode()
    return Limit("saml-login", lambda *_: Request("POST", "/saml/partner/login", (FORM,), body), 0, 0)


def costly_messages():
    """What a stranger can make the inflater and the parser work on, since a POST's signature is inside its XML."""
    namespace, empty_blocks = b"n" * 256, bytes.fromhex("0208208000")
    # At most 8 KiB is inflated before a signature is checked, so the worst messages are just within that.
    return {
        "Unsigned inflate bomb": _unsigned_post(deflate(b"<a>" + b" " * 7 * MIB)),
        "8 KiB of empty DEFLATE blocks": _unsigned_post(empty_blocks * (8 * KIB // 5)),
        "180 KB of empty DEFLATE blocks": _unsigned_post(empty_blocks * 36_000),
        "32,000 XML elements": _unsigned_post(deflate(b"<r xmlns='%s'>%s</r>" % (namespace, b"<a/>" * 32_000))),
    }
