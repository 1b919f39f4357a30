"""Sign-ins that stop at each place where a browser or a terminal holds a ticket.

The portal is not among them: the last release's page holds no groups, so today's rules cannot judge its choice.
"""

import asyncio
import base64
import hashlib
import json
import secrets
from urllib.parse import parse_qsl, urlencode, urlsplit

import lxml.html
from rig import wiki
from rig.gateway import Request
from rig.requester import FORM, Departure, posted

from load.users import GRANTED

SAML = ("acs-post", "/saml/post")
BROKER = ("federation-url", "/federation/callback")
TERMINAL = ("federation-token", "/federation/token/callback")
# A logout grants nothing, so its ticket is not marked.
REPEATABLE = {"Logout, at the site"}


def places(users):
    """By name, what takes a new user that far. It gives what goes on to the flow's end, and returns the outcome."""
    return {
        name: lambda reach=reach: reach(_Person(users))
        for name, reach in {
            "SAML request, on its way": _Person.with_request,
            "SAML sign-in, at the site": _Person.in_sign_in,
            "SAML sign-in from a link, at the site": _Person.in_sign_in_from_link,
            "Logout, at the site": _Person.in_logout,
            "Broker's login, at the site": _Person.in_broker_login,
            "Terminal's login, at the site": _Person.in_terminal_login,
            "Terminal's confirmation": _Person.at_confirmation,
            "Terminal's code": _Person.with_code,
        }.items()
    }


class _Person:
    """Each way on sends the same ticket and cookie whenever it is called, as someone who had captured them would."""

    def __init__(self, users):
        self.users, self.site, self.name = users, users.site, users.new_name()
        self.verifier, self.cookies = secrets.token_urlsafe(32), {}

    async def with_request(self):
        async def go_on():
            visit, _ = await self.users.begin(self.name)
            return (await self.users.finish(visit))[0]

        return go_on

    async def in_sign_in(self):
        visit, _ = await self.users.begin(self.name)

        async def go_on():
            return (await self.users.finish(visit))[0]

        return go_on

    async def in_sign_in_from_link(self):
        page = f"https://wiki.example/{self.name}"
        departure = await self._send("saml-login", Request("GET", "/saml/wiki/start?" + urlencode({"service": page})))

        async def go_on():
            reply = await self._come_back(SAML, departure)
            if reply.outcome == GRANTED:
                response, relay_state = posted(reply)
                assert (response.find("{*}Assertion") is not None, relay_state) == (True, page)
            return reply.outcome

        return go_on

    async def in_logout(self):
        url, request_id = f"{self.site.url}/saml/wiki/logout", f"_{self.name}"
        link = wiki.redirect(url, wiki.request(url, "LogoutRequest", ID=request_id))
        departure = await self._send("saml-login", Request("GET", link.removeprefix(self.site.url)))
        asked = _query(departure)
        target = f"{asked['return_to'].removeprefix(self.site.url)}?state={asked['state']}"

        async def go_on():
            reply = await self._send("acs-post", Request("GET", target))
            if reply.outcome == GRANTED:
                response = posted(reply)[0]
                assert response.get("InResponseTo") == request_id
                assert response.find(".//{*}StatusCode").get("Value").endswith(":Success")
            return reply.outcome

        return go_on

    async def in_broker_login(self):
        departure = await self._send("federation-url", Request("GET", "/federation/login?agency=ops-admin"))
        return lambda: self._enter_console(self._come_back(BROKER, departure))

    async def in_terminal_login(self):
        departure = await self._authorize()

        async def go_on():
            page = await self._come_back(TERMINAL, departure)
            return await self._confirm(page) if page.outcome == GRANTED else page.outcome

        return go_on

    async def at_confirmation(self):
        page = await self._come_back(TERMINAL, await self._authorize())
        assert page.outcome == GRANTED, page.outcome
        return lambda: self._confirm(page)

    async def with_code(self):
        page = await self._come_back(TERMINAL, await self._authorize())
        code = _query(await self._press(TERMINAL, page))["code"]
        return lambda: self._redeem(code)

    async def _enter_console(self, step):
        reply = await step
        if reply.status >= 400:
            return reply.outcome
        await self.users.check_link(self.name, reply.header("location"))
        return GRANTED

    async def _authorize(self):
        challenge = base64.urlsafe_b64encode(hashlib.sha256(self.verifier.encode()).digest()).rstrip(b"=")
        query = urlencode({"app": "staff", "port": 50000, "state": self.name, "code_challenge": challenge})
        return await self._send("federation-token", Request("GET", f"/federation/token/authorize?{query}"))

    async def _confirm(self, page):
        reply = await self._press(TERMINAL, page)
        if reply.status >= 400:
            return reply.outcome
        assert _query(reply)["state"] == self.name
        return await self._redeem(_query(reply)["code"])

    async def _redeem(self, code):
        self.users.leaks.add_pass(code)
        order = json.dumps({"code": code, "code_verifier": self.verifier, "kind": "credentials"}).encode()
        reply = await self._send("federation-token", Request("POST", "/federation/token/redeem", body=order))
        if reply.outcome == GRANTED:
            self.users.leaks.add_pass(json.loads(reply.body)["securitytoken"])
            seen = (await asyncio.to_thread(self.site.huawei, "sign-ins"))[-1]
            assert (seen["flow"], seen["user"].partition("-")[0]) == ("token", self.name), seen
        return reply.outcome

    async def _come_back(self, callback, reply):
        departure = Departure.of(reply)
        own = {"aud": self.site.url + callback[1], "groups": ["staff", "ops-admin", "billing-viewer"]}
        token = self.users.token(self.site.requester.claims(departure, self.name) | own)
        return await self._post(callback, {"state": departure.state, "token": token})

    async def _press(self, callback, page, **button):
        hidden = lxml.html.fromstring(page.body).forms[0].xpath(".//input[@type='hidden']")
        return await self._post(callback, {field.name: field.value for field in hidden} | button)

    async def _post(self, callback, fields):
        self.users.leaks.add_pass(fields["state"])
        function, path = callback
        return await self._send(function, Request("POST", path, (FORM,), urlencode(fields).encode()))

    async def _send(self, function, request):
        """No cookie is ever dropped, so that only the replay store can refuse a second use."""
        cookie = [("cookie", "; ".join(map("=".join, self.cookies.items())))] if self.cookies else []
        reply = await self.users.fleet.send(function, request._replace(headers=(*request.headers, *cookie)))
        pairs = [text.partition(";")[0].split("=", 1) for name, text in reply.headers if name.lower() == "set-cookie"]
        self.cookies |= {name: value for name, value in pairs if value}
        return reply


def _query(reply):
    assert reply.status in (302, 303), reply.outcome
    return dict(parse_qsl(urlsplit(reply.header("location")).query))
