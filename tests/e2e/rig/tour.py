"""Each flow from end to end, judged by what its far side received. `browser` makes a new `Agent`."""

import base64
import hashlib
from urllib.parse import parse_qs, urlencode, urlsplit

from rig import wiki
from rig.agent import form_of


def _last(site, flow):
    entry = site.huawei("sign-ins")[-1]
    assert entry["flow"] == flow
    site.huawei("clear-logs")
    return entry


def _in_console(site, page, flow):
    assert (page.status_code, page.url.partition("?")[0]) == (200, f"{site.huawei_url}/console/"), page.text
    return _last(site, flow)


def _post(site, browser, path, scope, **body):
    answer = browser().post(site.url + path, json=body, headers=site.bearer(scope))
    assert answer.status_code == 200, answer.text
    return answer.json()


def partner(site, browser):
    assert "SingleSignOnService" in browser().get(f"{site.url}/saml/partner/metadata").text
    entry = _in_console(site, browser().sign_in(f"{site.url}/saml/partner/start"), "partner")
    assert entry["attributes"]["xUserId"] == ["alice"]


def staff(site, browser):
    assert "alice" in _in_console(site, browser().sign_in(f"{site.url}/saml/staff/start"), "virtual_user")["user"]


def generic(site, browser):
    """Sign-in and sign-out. The wiki has no server, so the forms addressed to it are read and not sent."""
    agent, login, logout = browser(), f"{site.url}/saml/wiki/login", f"{site.url}/saml/wiki/logout"

    def answer_for(endpoint, page):
        while (form := form_of(page))[0] != endpoint:
            page = agent.post(form[0], data=form[1] | ({"user": "alice"} if 'name="user"' in page.text else {}))
            assert page.ok, page.text
        return base64.b64decode(form[1]["SAMLResponse"]).decode()

    response = answer_for(wiki.ACS, agent.get(wiki.redirect(login, wiki.request(login))))
    assert "status:Success" in response
    assert "nameid-format:persistent" in response
    response = answer_for(wiki.SLO, agent.get(wiki.redirect(logout, wiki.request(logout, "LogoutRequest"))))
    assert "status:Success" in response
    assert "LogoutResponse" in response


def meeting(site, browser):
    assert _post(site, browser, "/meeting/signature", "meeting")["userId"] == "alice"
    assert _post(site, browser, "/meeting/token", "meeting")["accessToken"]
    assert _last(site, "meeting")["user"] == "alice"


def broker(site, browser):
    agent = browser()
    portal = agent.sign_in(f"{site.url}/federation/login")
    assert _in_console(site, agent.submit(portal, agency="ops-admin"), "agency")["agency"] == "ops-admin"
    listed = agent.get(f"{site.url}/federation/agencies", headers=site.bearer("console")).json()
    assert sorted(listed["agencies"]) == ["billing-viewer", "ops-admin"]
    link = _post(site, browser, "/federation/url", "console", agency="billing-viewer")["url"]
    assert _in_console(site, browser().get(link), "agency")["agency"] == "billing-viewer"


def tokens(site, browser):
    assert _post(site, browser, "/federation/token", "token", app="staff", kind="unscoped")["token"]
    assert "alice" in _last(site, "token")["user"]


def terminal_code(site, browser, route, **target):
    """The body that redeems a terminal's sign-in."""
    agent, verifier = browser(), "v" * 43
    challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=")
    query = urlencode(target | {"port": 50000, "state": "s", "code_challenge": challenge})
    action, fields = form_of(agent.sign_in(f"{site.url}{route}/authorize?{query}"))
    back = agent.post(action, data=fields, allow_redirects=False).headers["Location"]
    (code,) = parse_qs(urlsplit(back).query)["code"]
    return {"code": code, "code_verifier": verifier} | target


def terminal(site, browser):
    order = terminal_code(site, browser, "/federation/token", app="staff") | {"kind": "credentials"}
    assert browser().post(f"{site.url}/federation/token/redeem", json=order).json()["securitytoken"]
    assert "alice" in _last(site, "token")["user"]


def agency_keys(site, browser):
    order = terminal_code(site, browser, "/federation/credentials", agency="ops-admin")
    assert browser().post(f"{site.url}/federation/credentials/redeem", json=order).json()["securitytoken"]


def customers(site, browser):
    url, bearer = f"{site.url}/customers/partner", site.bearer("customer", sub="buyer")
    account_id = browser().post(url, headers=bearer).json()["account_id"]
    assert [own["customer_id"] for own in site.huawei("customers") if own["xaccount_id"] == "buyer"] == [account_id]
    assert browser().get(f"{url}?account_id={account_id}", headers=bearer).json() == {"linked": True}


FLOWS = [partner, staff, generic, meeting, broker, tokens, terminal, agency_keys, customers]
# What they need beside `Site`'s own settings.
SETTINGS = {"apps": {"wiki": wiki.APP, "partner": {"customers": True}}, "broker": {"credentials": True}}
