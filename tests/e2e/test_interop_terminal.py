"""`fedbridge credentials` with a real shell, a real child command and Huawei's own SDK."""

import html
import http.server
import json
import re
import sys
from urllib.parse import parse_qsl, urlsplit

import pytest
from rig.agent import Agent
from rig.chromium import expect_terminal
from rig.credentials import LIST_DOMAINS, Credentials
from rig.processes import BIN, fedbridge, free_port, wait_until
from rig.site import Site
from rig.tls import running

pytest_plugins = ["rig.chromium"]

VARIABLES = {
    "access": ("HUAWEICLOUD_SDK_AK", "HW_ACCESS_KEY"),
    "secret": ("HUAWEICLOUD_SDK_SK", "HW_SECRET_KEY"),
    "securitytoken": ("HUAWEICLOUD_SDK_SECURITY_TOKEN", "HW_SECURITY_TOKEN"),
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("terminal")) as site:
        yield site.configure(apps={"partner": None}).provision().serve()


def command(site, *more):
    return [BIN / "fedbridge", "credentials", "--url", site.url, "--app", "staff", *more]


def confirm(link, **choice):
    """Returns every URL that the browser asked for."""
    agent, urls = Agent(), []
    agent.hooks["response"].append(lambda response, **_: urls.append(response.url))
    page = agent.submit(agent.sign_in(link), **choice)
    assert (page.status_code, str(urlsplit(page.url).port)) == (200, dict(parse_qsl(urlsplit(link).query))["port"])
    return urls


def has_link(done):
    return bool(re.search(r"^http\S+/authorize\S+$", done.stderr, re.MULTILINE))


def run(arguments, status=0):
    with Credentials(arguments) as terminal:
        confirm(terminal.link())
        return terminal.finish(status)


def test_json_goes_to_standard_output_and_no_credential_anywhere_else(site):
    with Credentials(command(site)) as terminal:
        urls = confirm(terminal.link())
        done = terminal.finish()
    keys = json.loads(done.stdout)
    assert keys.keys() == {*VARIABLES, "expires_at"}
    elsewhere = " ".join([*urls, done.stderr, site.server.output()])
    assert not [name for name in VARIABLES if keys[name] in elsewhere]
    assert keys["expires_at"] in done.stderr
    assert "code=" in urls[-2]
    assert "?" not in urls[-1]


def test_a_shell_evaluates_the_env_format(site):
    done = run(["sh", "-c", 'eval "$("$@")" && env', "sh", *command(site, "--format", "env")])
    exported = dict(line.split("=", 1) for line in done.stdout.splitlines())
    for for_sdk, for_terraform in VARIABLES.values():
        assert exported[for_sdk] == exported[for_terraform] != ""
    assert exported["FEDBRIDGE_EXPIRES_AT"] in done.stderr


@pytest.mark.parametrize("flags", [["--format", "powershell"], ["--", "env"]], ids=["powershell", "command"])
def test_the_other_forms_say_when_the_keys_end(site, flags):
    done = run(command(site, *flags))
    end = re.search(r"FEDBRIDGE_EXPIRES_AT ?= ?'?([\w:.-]+)", done.stdout)[1]
    assert end in done.stderr


def test_huaweis_sdk_works_with_the_keys_in_a_commands_environment(site):
    account = site.settings["huawei"]["account_id"]
    assert (
        run(command(site, "--", sys.executable, "-c", LIST_DOMAINS, site.api_url, account)).stdout == "example-corp\n"
    )


def test_a_commands_arguments_and_exit_status_are_its_own(site):
    done = run(command(site, "--", "sh", "-c", 'echo "$1"; exit 7', "sh", "--app $HOME *"), status=7)
    assert done.stdout == "--app $HOME *\n"


def test_a_missing_command_is_named(site):
    assert "no-such-program" in run(command(site, "--", "no-such-program"), status=1).stderr


def test_a_wrong_state_is_ignored(site):
    with Credentials(command(site)) as terminal:
        port = dict(parse_qsl(urlsplit(terminal.link()).query))["port"]
        for query in ("code=planted&state=wrong", "code=planted", "error=access_denied&state=wrong"):
            assert Agent().get(f"http://127.0.0.1:{port}/?{query}").status_code == 400
        confirm(terminal.link())
        assert json.loads(terminal.finish().stdout)["access"]


def test_cancel_ends_the_command_without_keys(site):
    site.huawei("clear-logs")
    with Credentials(command(site, "--", "echo", "ran")) as terminal:
        confirm(terminal.link(), cancel="1")
        done = terminal.finish(status=1)
    assert done.stdout == ""
    assert "cancelled" in done.stderr
    assert site.huawei("requests") == []


def test_a_wrong_app_or_url_fails_before_any_link_is_given(site):
    for url, app, message in (
        (site.url, "staf", '--app "staf"'),
        (f"{site.url}/elsewhere", "staff", "`public_url`"),
        (site.shop_url, "staff", site.shop_url),
        (f"http://127.0.0.1:{free_port()}", "staff", "--url"),
    ):
        done = fedbridge("credentials", "--url", url, "--app", app, "--no-browser", check=False)
        assert (done.returncode, message in done.stderr, has_link(done)) == (1, True, False)


@pytest.mark.parametrize("passes_redeem", [True, False])
def test_a_proxy_may_keep_the_link_for_browsers(site, passes_redeem):
    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(302)
            self.send_header("Location", "/sign-in")
            self.end_headers()

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if not passes_redeem:
                self.do_GET()
                return
            answer = Agent().post(site.url + self.path, data=body)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

    with running(http.server.HTTPServer(("127.0.0.1", 0), Proxy)) as proxy:
        flags = ["--url", f"http://127.0.0.1:{proxy.server_port}", "--app", "staff", "--timeout-seconds", "1"]
        done = fedbridge("credentials", *flags, "--no-browser", check=False)
    assert (done.returncode, has_link(done), "`public_url`" in done.stderr) == (1, passes_redeem, not passes_redeem)


@pytest.mark.slow
def test_a_refusal_reaches_the_terminal_without_a_click(site, visitors):
    site.add_user("guest", groups=["guests"])
    with Credentials(command(site, "--", "echo", "ran")) as terminal:
        page = visitors().sign_in(link := terminal.link(), "guest")
        done = terminal.finish(status=1)
    expect_terminal(page, link)
    line = site.server.log("refusal")[-1]
    assert (done.stdout, "not_permitted" in done.stderr, line["request_id"] in done.stderr) == ("", True, True)
    with Credentials(command(site)) as terminal:
        agent = Agent()
        granted = agent.submit(agent.sign_in(terminal.link()))
    assert page.locator("main p").first.inner_text() not in html.unescape(granted.text)


def test_without_on_refusal_the_user_stays_on_the_page_and_its_link_ends_the_wait(site):
    """So it goes with a command that does not send `on_refusal`, and with a deployment that does not know it."""
    site.add_user("guest", groups=["guests"])
    with Credentials(command(site)) as terminal:
        page = Agent().sign_in(terminal.link().replace("&on_refusal=return", ""), "guest")
        assert (page.status_code, "Refresh" in page.headers) == (403, False)
        Agent().get(html.unescape(re.search(r'href="([^"]+access_denied[^"]+)"', page.text)[1]))
        assert "refused" in terminal.finish(status=1).stderr


def test_the_wait_has_an_end(site):
    with Credentials(command(site, "--timeout-seconds", "1")) as terminal:
        assert re.search(r"\b1\b", terminal.finish(status=1).stderr.splitlines()[-1])


def test_browser_names_the_program_that_gets_the_link(site, tmp_path):
    program, opened = tmp_path / "my browser", tmp_path / "opened"
    program.write_text(f"#!/bin/sh\necho noise\necho \"$1\" >> '{opened}'\n")
    program.chmod(0o755)
    for flags in (["--no-browser"], []):
        with Credentials(command(site, *flags), BROWSER=program) as terminal:
            confirm(link := terminal.link())
            assert json.loads(terminal.finish().stdout)["access"]
    assert wait_until(lambda: opened.exists() and opened.read_text(), "the browser") == f"{link}\n"
