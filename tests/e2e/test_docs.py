"""The manual, held against the product: the OpenAPI file, links, commands, and the go-live rehearsal."""

import functools
import hashlib
import json
import os
import re
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote, urlsplit

import jsonschema
import openapi_spec_validator
import pytest
import yaml
from rig.agent import Agent
from rig.contract import ROOT, ROUTES
from rig.processes import fedbridge, subcommands
from rig.site import Site
from rig.tour import terminal_code

SPEC = yaml.safe_load((ROOT / "docs/openapi.yaml").read_text())
BROKER = {
    "credentials": True,
    "terminal_seconds": 3600,
    "agencies": {"ops-admin": ["staff"]},
    "accounts": {"prod": {"account_id": "1", "agencies": {"ops": ["staff"]}}},
}
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def markdown_files():
    for folder, folders, files in os.walk(ROOT):
        folders[:] = [name for name in folders if name[0] != "." and name not in ("target", "node_modules", "dist")]
        yield from (os.path.relpath(f"{folder}/{name}", ROOT) for name in files if name.endswith(".md"))


PAGES = sorted(markdown_files())


def blocks(text, language):
    return [code for name, code in FENCE.findall(text) if name == language]


def prose(page):
    return FENCE.sub("", (ROOT / page).read_text())


def closed(node):
    """The schemas let later releases add fields. Today's answers must have none that they do not list."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    is_object = node.get("type") == "object" and "$ref" not in node
    return {key: closed(item) for key, item in node.items()} | ({"additionalProperties": False} if is_object else {})


def validate(value, holder, components):
    """`holder` is a request body or a response of the OpenAPI file."""
    if "$ref" in holder:
        holder = SPEC["components"]["responses"][holder["$ref"].rpartition("/")[2]]
    schema = holder["content"]["application/json"]["schema"] | {"components": components}
    jsonschema.Draft202012Validator(schema).validate(value)


def validate_answer(value, holder):
    validate(value, holder, closed(SPEC["components"]))


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received.append((self.headers, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.received = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def world(tmp_path_factory, receiver):
    hook = f"http://127.0.0.1:{receiver.server_port}/"
    with Site(tmp_path_factory.mktemp("docs")) as site:
        apps = {"partner": {"bind_url": hook, "customers": True}}
        site.configure(apps=apps, broker=BROKER, alerts={"kind": "webhook", "url": hook}).provision()
        for name in ("webhook", "alert"):
            site.cli("keys", "set", name, stdin=f"{name}-secret-for-this-test")
        yield site.serve()


def call(site, method, path, body=None, query="", **claims):
    """Calls a route with the scope that the OpenAPI file names, and holds both bodies against their schemas."""
    operation = SPEC["paths"][path][method]
    if body is not None:
        validate(body, operation["requestBody"], SPEC["components"])
    headers = site.bearer(operation["security"][0]["bearer"][0], **claims) if "security" in operation else {}
    response = Agent().request(method, site.url + path.replace("{app}", "partner") + query, json=body, headers=headers)
    assert response.status_code == 200, response.text
    validate_answer(response.json(), operation["responses"]["200"])
    return response.json()


def test_the_openapi_file_is_valid_and_of_this_version():
    openapi_spec_validator.validate(SPEC)
    assert fedbridge("--version").stdout.split()[:2] == ["fedbridge", SPEC["info"]["version"]]
    chart = yaml.safe_load((ROOT / "server/chart/Chart.yaml").read_text())
    assert chart["version"] == chart["appVersion"] == SPEC["info"]["version"]


def test_the_openapi_file_has_each_functions_routes():
    routes = {function: set() for function in ROUTES}
    for path, item in SPEC["paths"].items():
        for method in item.keys() - {"parameters"}:
            routes[item[method]["x-function"]].add(f"{method.upper()} {path}")
    assert routes == ROUTES


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("post", "/meeting/signature", None),
        ("post", "/meeting/token", {"role": "user", "userId": "alice"}),
        ("post", "/meeting/token", {"role": None, "userId": None}),
        ("post", "/customers/{app}", None),
        ("get", "/federation/agencies", None),
        (
            "post",
            "/federation/url",
            {"agency": "ops-admin", "account": None, "service": None, "duration_seconds": None},
        ),
        ("post", "/federation/token", {"app": "staff", "kind": "scoped", "scope": None, "duration_seconds": None}),
        ("post", "/federation/url", {"agency": "ops-admin", "duration_seconds": 43200}),
        ("post", "/federation/token", {"app": "staff", "kind": "unscoped"}),
        ("post", "/federation/token", {"app": "staff", "kind": "scoped", "scope": {"project": {"name": "cn-north-4"}}}),
        ("post", "/federation/token", {"app": "staff", "kind": "credentials", "duration_seconds": 86400}),
    ],
)
def test_an_answer_fits_its_schema(world, method, path, body):
    call(world, method, path, body)


def test_a_providers_signature_fits_its_schema(site):
    site.configure(apps=None, meeting={"mode": "provider"})
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    site.cli("keys", "set", "meeting", "--no-verify", stdin=site.meeting_app["app_key"])
    assert call(site.serve(), "post", "/meeting/signature", corp_id="acme")["corpId"] == "acme"


def test_a_redeemed_code_fits_its_schema(world):
    order = terminal_code(world, Agent, "/federation/token", app="staff")
    call(world, "post", "/federation/token/redeem", order | {"kind": "credentials"})
    order = terminal_code(world, Agent, "/federation/credentials", agency="ops-admin")
    call(world, "post", "/federation/credentials/redeem", order)
    order = terminal_code(world, Agent, "/federation/credentials", login=1)
    del order["login"]
    login = call(world, "post", "/federation/credentials/redeem", order)["login"]
    for want in ("choices", "keys", "console"):
        call(world, "post", "/federation/terminal", {"login": login, "want": want, "agency": "ops-admin"})


def test_a_link_status_fits_its_schema(world):
    assert call(world, "get", "/customers/{app}", query="?account_id=1") == {"linked": False}


@pytest.mark.parametrize("route", sorted(set().union(*ROUTES.values())))
def test_a_refusal_fits_its_schema_and_has_the_documented_status(world, route):
    method, path = route.split()
    url = world.url + path.replace("{app}", "absent") + "?service=elsewhere"
    response = Agent().request(method, url, headers={"Accept": "application/json"})
    validate_answer(response.json(), SPEC["paths"][path][method.lower()]["responses"]["default"])
    assert f"| `{response.json()['error']['code']}` | {response.status_code} |" in prose("docs/reference/errors.md")


def assert_webhook(name, headers, body):
    operation = SPEC["webhooks"][name]["post"]
    validate_answer(body, operation["requestBody"])
    for reference in operation["parameters"]:
        parameter = SPEC["components"]["parameters"][reference["$ref"].rpartition("/")[2]]
        jsonschema.validate(headers[parameter["name"]], parameter["schema"])


def test_a_bind_notice_fits_its_schema(world, receiver):
    receiver.received.clear()
    metadata, notify = world.cli("metadata", "partner").stdout, f"{world.url}/saml/partner/bind"
    world.huawei("partner", account_type="ZXT", metadata=metadata, notification_url=notify)
    Agent().sign_in(f"{world.url}/saml/partner/start?first_login=true", "bob")
    [notice] = receiver.received
    assert_webhook("bindNotice", *notice)


def test_an_alert_fits_its_schema(world, receiver):
    receiver.received.clear()
    world.cli("keys", "rotate", "saml-partner", "--force")
    [alert] = receiver.received
    assert_webhook("alert", *alert)


def test_the_documented_derivation_gives_the_names_that_huawei_sees(world):
    text = (ROOT / "docs/reference/saml.md").read_text()
    scope = {"re": re, "hashlib": hashlib}
    exec(blocks(text, "python")[0], scope)
    examples = re.findall(r"^\| `(.+)` \| `(.+-[a-z2-7]{16})` \|$", text, re.MULTILINE)
    assert examples
    for sub, name in examples:
        call(world, "post", "/federation/token", {"app": "staff", "kind": "unscoped"}, sub=sub)
        assert world.huawei("sign-ins")[-1]["attributes"]["UserName"] == [name] == [scope["derived_name"](sub)]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_resolve(page):
    def resolves(link):
        path, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
    assert [link for link in links if not urlsplit(link).scheme and not resolves(link)] == []


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]+)", prose("README.md")))
    assert {page for page in PAGES if page.startswith("docs/")} - linked == set()


@pytest.mark.parametrize("page", PAGES)
def test_toml_and_json_examples_parse(page):
    for language, parse in (("toml", tomllib.loads), ("json", json.loads)):
        assert all(parse(code) for code in blocks((ROOT / page).read_text(), language))


@functools.cache
def usage(*verbs):
    """A command's subcommands and flags, from its help."""
    text = fedbridge(*verbs, "--help").stdout
    return set(subcommands(text)), set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.MULTILINE))


def commands_in(page):
    """The words after each `fedbridge` that starts a command, in inline code or a shell block."""
    scripts = blocks((ROOT / page).read_text(), "sh")
    lines = [line for code in scripts for line in code.replace("\\\n", " ").splitlines()]
    lines += [span.replace("\n", " ") for span in re.findall(r"`([^`]+)`", prose(page))]
    start = r"(?:(?:^|[|(&;]) *(?:\w+=\S+ +)*(?:\S*/)?fedbridge|--bin fedbridge --) "
    found = (rest for line in lines for rest in re.findall(start + r"([^|)<>#&;]*)", line))
    return [re.sub(r"[\[\]]", "", rest).partition(" -- ")[0].split() for rest in found]


def resolve(words):
    """The verbs that exist, and the words that do not. A word in capitals is a placeholder."""
    verbs, rest = (), list(words)
    while rest and rest[0] in usage(*verbs)[0]:
        verbs += (rest.pop(0),)
    inner, flags = usage(*verbs)
    unknown = [word for word in rest[:1] if inner and word[0].islower()]
    return verbs, unknown + [word for word in rest if word.startswith("--") and word.partition("=")[0] not in flags]


@pytest.mark.parametrize("page", PAGES)
def test_documented_commands_and_flags_exist(page):
    assert [words for words in commands_in(page) if resolve(words)[1]] == []


def test_a_wrong_command_or_flag_is_noticed():
    assert resolve(["keys", "rotate", "NAME", "--force"]) == (("keys", "rotate"), [])
    assert resolve(["keys", "turn", "NAME"]) == (("keys",), ["turn"])
    assert resolve(["keys", "status", "--force"]) == (("keys", "status"), ["--force"])


def test_every_command_is_documented():
    def leaves(*verbs):
        return {leaf for verb in usage(*verbs)[0] for leaf in leaves(*verbs, verb)} or {verbs}

    assert leaves() - {resolve(words)[0] for words in commands_in("docs/reference/commands.md")} == set()


def words(page):
    return sum(any(map(str.isalnum, word)) for word in (ROOT / page).read_text().split())


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/guides/")])
def test_a_guide_is_short(page):
    assert words(page) <= 1000


@pytest.mark.parametrize("host", ["server.md", "aws.md", "functiongraph.md"])
@pytest.mark.parametrize("flow", ["partner.md", "accounts.md"])
def test_three_pages_of_2000_words_lead_to_a_live_sign_in(flow, host):
    assert f"](docs/guides/{flow})" in prose("README.md").partition("\n## ")[0]
    assert f"]({host})" in prose(f"docs/guides/{flow}").partition("\n## Next\n\n")[2].partition("\n\n")[0]
    assert words("README.md") + words(f"docs/guides/{flow}") + words(f"docs/guides/{host}") <= 2000


def test_the_readme_fits_two_screens():
    assert len((ROOT / "README.md").read_text().splitlines()) <= 60


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/guides/")])
def test_each_deploy_says_what_a_server_does_instead(page):
    is_for_a_cloud = page.endswith(("/aws.md", "/functiongraph.md", "/server.zh.md"))
    assert is_for_a_cloud or "\nfedbridge deploy\n" not in (ROOT / page).read_text()


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/guides/")])
def test_no_guide_sends_its_reader_away_in_the_middle(page):
    steps = re.split(r"\n## (?:Next|下一步)", prose(page).partition("\n## ")[2])[0]
    assert steps
    assert "](" not in steps
