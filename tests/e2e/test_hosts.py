"""The real binaries under both clouds' runtime APIs."""

import json
import re
import uuid
from urllib.parse import quote, quote_plus

import pytest
from rig import tour, wiki
from rig.agent import Agent
from rig.contract import ROUTES
from rig.gateway import SHAPES, Request, deploy, event_for, read_reply, send, start_function
from rig.processes import corpus
from rig.requester import Departure, Requester, posted, user_of
from rig.runtime_api import InvocationError
from rig.site import Site, toml

CLOUDS = ["lambda", "functiongraph"]
ALL_SHAPES = [*SHAPES, "alb-multi"]


@pytest.fixture(scope="module")
def replay(moto):
    """A function refuses the store in memory."""
    return moto.replay_table(uuid.uuid4().hex)


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_a_sign_in_completes_with_either_case_of_escapes(site, replay, shape):
    site.configure(replay=replay).provision()
    deploy(site, shape)
    for lower_case, user in ((False, "alice"), (True, "bob")):
        site.huawei("switches", lower_case_escapes=lower_case)
        page = Agent().sign_in(f"{site.url}/saml/partner/start", user)
        assert (page.status_code, page.url) == (200, f"{site.huawei_url}/console/")
        assert site.huawei("sign-ins")[-1]["attributes"]["xUserId"] == [user]


@pytest.fixture(scope="module")
def world(tmp_path_factory, replay):
    """Every flow is on, and the partner app's service provider is a `Requester`."""
    with Site(tmp_path_factory.mktemp("hosts")) as site:
        site.requester = Requester(site)
        apps = {"partner": {"metadata": "requester.xml", "customers": True}}
        site.configure(replay=replay, apps=apps).provision()
        names = [name for name, routes in ROUTES.items() if routes]
        site.functions = {cloud: {name: start_function(site, name, cloud) for name in names} for cloud in CLOUDS}
        yield site


def functions_for(world, shape):
    return world.functions[SHAPES.get(shape, "lambda")]


def lower_case(value):
    return re.sub("%..", lambda escape: escape[0].lower(), quote_plus(value))


ESCAPES = [quote_plus, lower_case, lambda value: quote(value, safe=""), lambda value: quote(value, safe="!*'()")]
RELAY_STATES = [
    "a b+c",
    "100% %41 %2B",
    "https://console.example/?a=1&b=2,3#/x;y=z",
    "~*!'()",
    '"><script>&amp;</script>',
    "王小明 🙂",
    " padded\t",
    "=" * 2048,
]


@pytest.mark.parametrize("shape", ALL_SHAPES)
@pytest.mark.parametrize("relay_state", RELAY_STATES, ids=lambda text: text[:12])
def test_an_awkward_relay_state_comes_back_unchanged(world, shape, relay_state):
    functions, requester = functions_for(world, shape), world.requester
    for escape in ESCAPES:
        login = requester.login(relay_state=relay_state, escape=escape)
        departure = Departure.of(send(functions["saml-login"], login, shape))
        assert posted(send(functions["acs-post"], requester.post(departure), shape))[1] == relay_state


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_an_altered_relay_state_is_refused(world, shape):
    login = world.requester.login(relay_state="one")
    altered = Request("GET", login.target.replace("RelayState=one", "RelayState=two"))
    assert send(functions_for(world, shape)["saml-login"], altered, shape).outcome == (403, "bad_signature")


@pytest.mark.parametrize("shape", ALL_SHAPES)
@pytest.mark.parametrize("name", ["SAMLRequest", "RelayState", "SigAlg", "Signature"])
def test_a_repeated_parameter_is_refused(world, shape, name):
    function, login = functions_for(world, shape)["saml-login"], world.requester.login(relay_state="one")
    assert send(function, login, shape).status == 302
    repeated = send(function, Request("GET", f"{login.target}&{name}=two"), shape)
    if shape == "alb":
        # Without multi-value headers, ALB passes on only the last value, which the signature does not cover.
        assert repeated.outcome in ((403, "bad_signature"), (400, "unsupported_algorithm"))
    else:
        assert repeated.outcome == (400, "repeated_parameter")


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_a_public_url_may_have_a_path(tmp_path, replay, shape):
    def front(name, port):
        return f"http://127.0.0.1:{port}" + ("/id/sso" if name == "fedbridge" else "")

    with Site(tmp_path, front) as site:
        site.configure(replay=replay, apps={"staff": None}).provision()
        functions = deploy(site, shape)
        assert Agent().sign_in(f"{site.url}/saml/partner/start").url == f"{site.huawei_url}/console/"
        # A custom domain's base path mapping removes the path before the function sees it.
        metadata = send(functions["acs-post"], Request("GET", "/saml/partner/metadata"), shape)
        assert f'Location="{site.url}/saml/partner/login"'.encode() in metadata.body


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_the_json_functions_answer_under_each_shape(world, shape):
    def call(name, scope, target, body):
        headers = (*world.bearer(scope).items(), ("Content-Type", "application/json"))
        request = Request("POST", target, headers, json.dumps(body).encode())
        function = functions_for(world, shape)[name]
        assert send(function, request._replace(headers=headers[1:]), shape).outcome == (401, "missing_token")
        reply = send(function, request, shape)
        assert reply.outcome == (200, None)
        return json.loads(reply.body)

    world.huawei("clear-logs")
    assert call("meeting-signature", "meeting", "/meeting/signature", {})["userId"] == "alice"
    assert call("meeting-signature", "meeting", "/meeting/token", {})["accessToken"]
    link = call("federation-url", "console", "/federation/url", {"agency": "ops-admin"})["url"]
    assert Agent().get(link).url == f"{world.huawei_url}/console/"
    assert call("federation-token", "token", "/federation/token", {"app": "staff", "kind": "credentials"})["secret"]
    # IAM knows a user by a readable name with a hash after it.
    seen = [(entry["flow"], entry["user"].partition("-")[0]) for entry in world.huawei("sign-ins")]
    assert seen == [("meeting", "alice"), ("agency", "alice"), ("token", "alice")]


@pytest.mark.parametrize("shape", ["http-v2", "apig"])
def test_every_flow_completes_under_both_runtimes(site, replay, shape):
    (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
    site.configure(**tour.SETTINGS, replay=replay).provision()
    deploy(site, shape)
    for flow in tour.FLOWS:
        flow(site, Agent)


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize(
    "event",
    [b"not JSON", b"", b"\xff\xfe{", b'{"a":', b"[" * 10_000, b"null", [], "text", {}, {"httpMethod": 5, "path": []}],
    ids=lambda event: repr(event)[:16],
)
def test_a_bad_event_fails_its_invocation_and_the_loop_goes_on(world, cloud, event):
    for function in world.functions[cloud].values():
        with pytest.raises(InvocationError, match="errorMessage"):
            function.invoke(event)
        assert send(function, Request("GET", "/elsewhere")).outcome == (404, "not_found")


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_a_body_that_is_not_the_base64_it_claims_to_be_is_refused(world, shape):
    functions = functions_for(world, shape)
    event = event_for(shape, *world.requester.begin(functions["saml-login"]))
    damaged = event | {"body": "!" + event["body"][1:]}
    assert read_reply(shape, functions["acs-post"].invoke(damaged)).outcome == (400, "bad_request")
    assert user_of(read_reply(shape, functions["acs-post"].invoke(event))) == "alice"


def assert_misconfigured(function, cause):
    for _ in range(2):
        reply = send(function, Request("GET", "/saml/partner/metadata"))
        assert reply.outcome == (500, "misconfigured")
        assert cause.encode() not in reply.body
    assert [cause in line["detail"] for line in function.process.log("refusal")] == [True, True]


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("name", ["saml-login", "acs-post", "federation-url", "federation-token"])
def test_the_memory_replay_store_is_refused_under_a_runtime(world, tmp_path, cloud, name):
    config = world.folder / f"{tmp_path.name}.toml"
    config.write_text(toml(world.settings | {"replay": None}))
    with start_function(world, name, cloud, FEDBRIDGE_CONFIG=config) as function:
        assert_misconfigured(function, "replay.store")
    with start_function(world, name, cloud, FEDBRIDGE_CONFIG=config, FEDBRIDGE_REPLAY__STORE="none") as function:
        assert send(function, Request("GET", "/elsewhere")).status == 404


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"public_url"', '"pubic_url"', "public_url"),
        ("requester.xml", "absent.xml", "absent.xml"),
        ("requester.xml", "fedbridge.toml", "apps.partner.metadata"),
        (" = ", " ", "broken.toml"),
    ],
)
def test_bad_settings_give_a_logged_500_and_no_crash(world, cloud, old, new, cause):
    config = world.folder / "broken.toml"
    config.write_text(world.config.read_text().replace(old, new, 1))
    with start_function(world, "acs-post", cloud, FEDBRIDGE_CONFIG=config) as function:
        assert_misconfigured(function, cause)


@pytest.mark.parametrize("cloud", CLOUDS)
def test_absent_settings_give_a_logged_500_and_no_crash(world, tmp_path, cloud):
    with start_function(world, "acs-post", cloud, FEDBRIDGE_CONFIG=None, cwd=tmp_path) as function:
        assert_misconfigured(function, "fedbridge.toml")


@pytest.mark.parametrize(
    ("variable", "expected"),
    [(None, "https://data.example"), ("", "https://data.example"), ("https://real.example", "https://real.example")],
)
def test_user_data_overrides_the_file_and_a_variable_overrides_both(world, variable, expected):
    data = {"FEDBRIDGE_PUBLIC_URL": "https://data.example", "FEDBRIDGE_SAML__ASSERTION_SECONDS": 120, "OTHER": None}
    variables = {"RUNTIME_USERDATA": json.dumps(data), "FEDBRIDGE_PUBLIC_URL": variable}
    with start_function(world, "acs-post", "functiongraph", **variables) as function:
        metadata = send(function, Request("GET", "/saml/partner/metadata"))
    assert f'Location="{expected}/saml/partner/login"'.encode() in metadata.body


@pytest.mark.parametrize(("status", "body"), [(204, b""), (200, b""), (200, b"{}"), (500, b"busy"), (None, b"")])
def test_an_idle_poll_on_functiongraph_is_no_event(world, status, body):
    function = world.functions["functiongraph"]["saml-login"]
    before = function.process.output()
    for _ in range(3):
        function.idle(status, body)
    assert send(function, world.requester.login()).status == 302
    assert '"failure"' not in function.process.output().removeprefix(before)


def sample_events():
    """Each HTTP event in the corpus, with the shape that its file's name gives."""
    for path in sorted([*corpus("aws").glob("*.json"), *corpus("functiongraph").glob("apig*event*.json")]):
        if shape := next((shape for shape in ("alb-multi", *SHAPES) if path.name.startswith(shape)), None):
            yield path.name, shape, json.loads(path.read_bytes())


def test_each_sample_event_gets_a_well_formed_reply(world):
    samples = list(sample_events())
    assert {shape for _, shape, _ in samples} == set(ALL_SHAPES)
    for name, shape, event in samples:
        functions = functions_for(world, shape)
        # A browser at the root gets the front page.
        is_front = event.get("path") == "/" and event["httpMethod"] == "GET" and "text/html" in json.dumps(event)
        for function in functions.values():
            outcome = read_reply(shape, function.invoke(event)).outcome
            assert outcome == ((200, None) if is_front else (404, "not_found")), name

        # The same event, moved to one of our routes.
        if "rawPath" in event:
            event["rawPath"], event["requestContext"]["http"]["method"] = "/saml/partner/metadata", "GET"
        else:
            event["path"], event["httpMethod"] = "/saml/partner/metadata", "GET"
        reply = read_reply(shape, functions["acs-post"].invoke(event))
        assert (reply.status, reply.header("content-type")) == (200, "application/samlmetadata+xml"), name
