"""Whole sign-ins behind Debian's Caddy and nginx, with the settings that `server/` ships."""

import re
import secrets
from urllib.parse import parse_qs, urlsplit

import pytest
from rig import tour, wiki
from rig.agent import Agent
from rig.processes import free_port, wait_until
from rig.proxies import Caddy, Nginx
from rig.server import Server
from rig.site import Site
from rig.tls import Authority


@pytest.fixture(scope="module", params=[Caddy, Nginx])
def site(request, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("proxy"), free_port()
    authority = Authority(folder)

    def front(name, own_port):
        return f"https://localhost:{port}" if name == "fedbridge" else f"http://127.0.0.1:{own_port}"

    def browser():
        agent = Agent()
        agent.verify = str(authority.ca_file)
        return agent

    with Site(tmp_path_factory.mktemp("site"), front) as site:
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        site.configure(**tour.SETTINGS, saml={"key_bits": 2048}).provision()
        site.server, site.browser, site.authority = Server(site, "--rotate"), browser, authority
        site.proxy = site.enter_context(request.param(folder, authority, port, site.ports["fedbridge"]))
        yield site


@pytest.mark.parametrize("flow", tour.FLOWS)
def test_every_flow_works(site, flow):
    flow(site, site.browser)


def test_check_passes_from_outside(site):
    site.cli("check", "--url", site.url, "--ca-file", site.authority.ca_file)


def test_the_admin_paths_are_not_public(site):
    assert {site.browser().get(site.url + path).status_code for path in ("/healthz", "/readyz", "/metrics")} == {404}


def test_a_long_signed_request_and_its_long_ticket_pass(site):
    login = f"{site.url}/saml/wiki/login"
    request = wiki.request(login, ID=f"_{secrets.token_hex(500)}", ProviderName=secrets.token_hex(25_000))
    url = wiki.redirect(login, request)
    answer = site.browser().get(url, allow_redirects=False)
    assert (len(url) > 32_000, answer.status_code) == (True, 302)
    assert answer.headers["Location"].startswith(site.shop_url)

    start = site.browser().get(f"{site.url}/saml/staff/start?service={site.huawei_url}/console/{'x' * 1900}")
    assert start.ok


def test_a_large_token_passes_in_a_header(site):
    headers = site.bearer("meeting", padding="x" * 20_000)
    assert site.browser().post(f"{site.url}/meeting/signature", headers=headers).status_code == 200


def test_a_caller_cannot_choose_the_address_in_our_log(site):
    site.browser().get(f"{site.url}/elsewhere", headers={"X-Forwarded-For": "192.0.2.1"})
    assert site.server.log("refusal")[-1]["address"] == "127.0.0.1"


def test_no_log_of_the_proxy_holds_a_ticket_even_when_fedbridge_is_down(site):
    agent = site.browser()
    location = agent.get(f"{site.url}/saml/staff/start", allow_redirects=False).headers["Location"]
    [ticket], [cookie] = parse_qs(urlsplit(location).query)["state"], agent.cookies.values()
    url = f"{site.url}/saml/post?state={ticket}"
    assert agent.get(url, headers={"Referer": location}).status_code < 500
    site.server.stop()
    try:
        assert agent.get(url, headers={"Referer": location}).status_code == 502
    finally:
        site.server = Server(site)
    wait_until(lambda: re.search(r"/saml/post.*\b502\b", site.proxy.logs()), "the proxy to log the failure")
    assert [word for word in (ticket[-30:], cookie, "SAMLRequest", "state=") if word in site.proxy.logs()] == []
