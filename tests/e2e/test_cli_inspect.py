"""`fedbridge inspect`: each way to paste a message, and each check failing by itself."""

import base64
import json
import textwrap
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from rig import wiki
from rig.agent import Agent, form_of
from rig.processes import fedbridge
from rig.site import Site


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("inspect")) as site:
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        site.login = f"{site.url}/saml/wiki/login"
        yield site.configure(apps={"wiki": wiki.APP, "staff": None}).provision().serve()


@pytest.fixture(scope="module")
def response(world):
    """The XML that fedbridge signed for the wiki."""
    agent = Agent()
    page = agent.get(wiki.redirect(world.login, wiki.request(world.login)))
    while (form := form_of(page))[0] != wiki.ACS:
        page = agent.post(form[0], data=form[1] | {"user": "alice"})
    return base64.b64decode(form[1]["SAMLResponse"]).decode()


def inspect(site, pasted, *flags, **variables):
    done = site.cli("inspect", "--json", *flags, stdin=pasted, check=False, **variables)
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    report["fields"] = {field["name"]: field["value"] for field in report["fields"]}
    for status in ("pass", "fail", "skip"):
        report[status] = {check["name"] for check in report["checks"] if check["status"] == status}
    assert (done.returncode, report["ok"]) == ((1, False) if report["fail"] else (0, True))
    return report


def issued(xml):
    """Flags that judge a message at its own time, however slowly the tests run."""
    return ["--at", xml.split('IssueInstant="')[1].split('"')[0]]


def b64(text):
    return base64.b64encode(text.encode()).decode()


def panel(pairs):
    return "".join(f"{name}: {value}\r\n" for name, value in pairs)


URL_FORMS = {
    "url": lambda url: url,
    "quoted": lambda url: f'  "{url}"\r\n',
    "wrapped": lambda url: "\r\n".join(textwrap.wrap(url, 72)),
    "page source": lambda url: url.replace("&", "&amp;"),
    "query": lambda url: urlsplit(url).query,
    "utf-16": lambda url: url.encode("utf-16"),
    "network panel": lambda url: panel(parse_qsl(urlsplit(url).query)),
    "network panel, encoded": lambda url: panel(pair.split("=") for pair in urlsplit(url).query.split("&")),
}
XML_FORMS = {
    "xml": lambda xml: xml,
    "bom and blank lines": lambda xml: f"\ufeff\r\n\r\n{xml}\r\n",
    "base64": b64,
    "wrapped base64": lambda xml: base64.encodebytes(xml.encode()),
    "escaped base64": lambda xml: urlencode({"": b64(xml)})[1:],
    "form": lambda xml: urlencode({"RelayState": "/page?a=b", "SAMLResponse": b64(xml)}),
    "network panel": lambda xml: panel([("SAMLResponse", b64(xml)), ("RelayState", "https://wiki.example/")]),
}


@pytest.mark.parametrize("form", URL_FORMS)
def test_a_request_however_it_is_pasted(world, form):
    report = inspect(world, URL_FORMS[form](wiki.redirect(world.login, wiki.request(world.login))))
    assert (report["message"], report["fail"], report["skip"]) == ("AuthnRequest", set(), set())
    assert {"signature", "Issuer", "Destination", "age", "assertion consumer service"} <= report["pass"]
    assert (report["fields"]["Issuer"], report["fields"]["RelayState"]) == (wiki.ENTITY, "/page")


@pytest.mark.parametrize("form", XML_FORMS)
def test_a_response_however_it_is_pasted(world, response, form):
    report = inspect(world, XML_FORMS[form](response), *issued(response))
    assert (report["message"], report["fail"], report["skip"]) == ("Response", set(), set())
    assert {"Assertion signature", "Audience", "Recipient", "validity"} <= report["pass"]
    assert report["fields"]["Audience"] == wiki.ENTITY


def test_huaweis_request_as_an_argument_and_in_a_file(world, tmp_path):
    link = Agent().get(f"{world.url}/saml/partner/start", allow_redirects=False).headers["Location"]
    url = Agent().get(link, allow_redirects=False).headers["Location"]
    (tmp_path / "capture.txt").write_text(url)
    for argument in (url, tmp_path / "capture.txt"):
        output = world.cli("inspect", argument).stdout
        assert output.startswith("AuthnRequest\n")
        checks = json.loads(world.cli("inspect", "--json", argument).stdout)["checks"]
        found = {check["name"]: (check["status"], check["detail"]) for check in checks}
        assert (found["app"], found["signature"][0]) == (("pass", "partner"), "pass")


def test_a_bare_request_has_its_signature_skipped_and_not_passed(world):
    report = inspect(world, wiki.request(world.login))
    assert (report["skip"], report["fail"]) == ({"signature"}, set())


def test_a_logout_request(world):
    logout = f"{world.url}/saml/wiki/logout"
    report = inspect(world, wiki.redirect(logout, wiki.request(logout, "LogoutRequest")))
    assert (report["fail"], "logout endpoint" in report["pass"]) == (set(), True)


@pytest.mark.parametrize(
    ("check", "changes"),
    [
        ("SAML 2.0 request", {"Version": "1.1"}),
        ("ID", {"ID": ""}),
        ("Issuer", {"issuer": "https://other.example/sp"}),
        ("Destination", {"Destination": "https://other.example/login"}),
        ("age", {"IssueInstant": "2020-01-02T03:04:05Z"}),
        ("assertion consumer service", {"AssertionConsumerServiceURL": "https://other.example/acs"}),
        ("NameIDPolicy", {"inside": f'<NameIDPolicy Format="{wiki.SAML}:nameid-format:transient"/>'}),
        ("options", {"ForceAuthn": "maybe"}),
    ],
)
def test_each_check_of_a_request_can_fail(world, check, changes):
    report = inspect(world, wiki.redirect(world.login, wiki.request(world.login, **changes)))
    assert report["fail"] == {check}
    assert all(finding["cure"] for finding in report["checks"] if finding["status"] == "fail")


@pytest.mark.parametrize("spoil", [lambda url: url.replace("%2Fpage", "%2Fother"), lambda url: url.split("&SigAlg")[0]])
def test_a_requests_signature_can_fail(world, spoil):
    assert inspect(world, spoil(wiki.redirect(world.login, wiki.request(world.login))))["fail"] == {"signature"}


@pytest.mark.parametrize(
    ("failures", "old", "new"),
    [
        ({"status"}, "status:Success", "status:Responder"),
        ({"Issuer"}, "/saml/wiki/metadata", "/saml/other/metadata"),
        ({"Destination"}, 'Destination="https://wiki', 'Destination="https://other'),
        ({"InResponseTo"}, 'InResponseTo="_', 'InResponseTo="_other'),
        ({"Assertion signature"}, 'SessionIndex="', 'SessionIndex="x'),
        ({"Audience", "Assertion signature"}, f"Audience>{wiki.ENTITY}", "Audience>urn:other"),
        ({"Recipient", "Assertion signature"}, 'Recipient="https://wiki', 'Recipient="https://other'),
    ],
)
def test_each_check_of_a_response_can_fail(world, response, failures, old, new):
    assert inspect(world, response.replace(old, new, 1), "--app=wiki", *issued(response))["fail"] == failures


@pytest.mark.parametrize("time", ["2020-01-02T03:04:05Z", "2120-01-02T03:04:05Z"])
def test_a_response_out_of_its_time(world, response, time):
    assert inspect(world, response, "--at", time)["fail"] == {"validity"}


def test_the_message_is_shown_even_when_it_cannot_be_checked(world, response, tmp_path):
    assert wiki.ENTITY in fedbridge("inspect", stdin=response, cwd=tmp_path).stdout
    stranger = inspect(world, wiki.request("https://other.example/", issuer="urn:other"))
    assert (stranger["fields"]["Issuer"], stranger["fail"]) == ("urn:other", {"settings"})
    assert "--app" in stranger["checks"][-1]["detail"]


def test_a_message_cannot_steer_the_terminal(world):
    output = world.cli("inspect", stdin=wiki.request(world.login, issuer="a\x9b2Jb\u202e"), check=False).stdout
    assert "a\\u{9b}2Jb\\u{202e}" in output
    assert not {"\x9b", "\u202e"} & set(output)


@pytest.mark.parametrize(
    ("pasted", "message"),
    [
        ("", "empty"),
        ("respnse.xml", "file"),
        ("<!DOCTYPE html><html><body></body></html>", "HTML"),
        ("<Response>", "well-formed"),
        ("<EntityDescriptor/>", "EntityDescriptor"),
        ("https://sso.example/saml/partner/login?SAMLRequest=AAAA", "DEFLATE"),
    ],
)
def test_other_input_is_named(world, pasted, message):
    done = world.cli("inspect", stdin=pasted, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
