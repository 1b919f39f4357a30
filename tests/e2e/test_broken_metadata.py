"""A broken metadata file fails its own app and no other, however many apps there are, and on every host."""

import pytest
from rig.agent import Agent
from rig.gateway import Request, send, start_function
from rig.requester import ONLY_SAML, Requester, user_of
from rig.runtime_api import InvocationError

REPLAY_OFF = {"replay": {"store": "none"}}


def with_one_broken(site, apps):
    requester = Requester(site)
    others = {f"app-{number}": {"profile": "huawei-partner", "metadata": "requester.xml"} for number in range(2, apps)}
    others["broken"] = {"profile": "huawei-partner", "metadata": "broken.xml"}
    (site.folder / "broken.xml").write_text(requester.metadata)
    site.configure(**ONLY_SAML | REPLAY_OFF | {"apps": ONLY_SAML["apps"] | others}).provision()
    (site.folder / "broken.xml").write_text("<broken")
    return requester


@pytest.mark.parametrize("apps", [2, 5])
def test_in_the_functions(site, apps):
    requester = with_one_broken(site, apps)
    with start_function(site, "saml-login", "lambda") as login, start_function(site, "acs-post", "lambda") as post:
        assert user_of(send(post, requester.begin(login))) == "alice"
        assert send(post, Request("GET", "/saml/broken/metadata")).outcome == (500, "misconfigured")
        target = requester.login().target.replace("/partner/", "/broken/")
        assert send(login, Request("GET", target)).outcome == (500, "misconfigured")
        assert any("apps.broken.metadata" in line["detail"] for line in login.process.log("warning"))


def test_rotation_goes_on_for_the_others(site):
    with_one_broken(site, 2)
    with start_function(site, "rotate", "lambda") as rotate:
        with pytest.raises(InvocationError):
            rotate.invoke({})
        failed = {line["secret"] for line in rotate.process.log("rotation") if line["outcome"] == "failed"}
    assert failed == {"saml-broken"}


def test_in_a_server(site):
    with_one_broken(site, 2)
    site.serve()
    statuses = [Agent().get(f"{site.url}/saml/{app}/metadata").status_code for app in ("partner", "broken")]
    assert statuses == [200, 500]
    assert "apps.broken.metadata" in site.server.output()


def test_a_server_with_nothing_left_to_serve_does_not_start(site):
    with_one_broken(site, 2)
    (site.folder / "requester.xml").unlink()
    done = site.cli("serve", "--listen=0", check=False)
    assert (done.returncode, "apps.broken.metadata" in done.stderr) == (1, True)


@pytest.mark.parametrize("command", ["check", "package"])
def test_the_commands_that_come_before_a_deployment_refuse_it(site, command):
    with_one_broken(site, 2)
    done = site.cli(command, check=False)
    assert (done.returncode, "apps.broken.metadata" in done.stdout + done.stderr) == (1, True)
