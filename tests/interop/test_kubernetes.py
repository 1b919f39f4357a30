"""The Kubernetes store and the chart, on a real API server. With no kubelet, the tests start the pods' programs."""

import json
import re
import shlex
import subprocess

import pytest
from programs import installed
from programs.kubernetes import Cluster, Secrets
from rig.agent import Agent
from rig.desk import Desk
from rig.gateway import send
from rig.paths import BIN, ROOT
from rig.processes import environment, free_port, wait_until
from rig.requester import ONLY_SAML, Requester, posted, user_of
from rig.site import merged, toml
from rig.store_suite import Basics, ManyUpdates, Outages
from rig.stores import Redis
from rig.tap import Tap

CHART = ROOT / "server/chart"
SETTINGS = {"public_url": "https://sso.example.com", "secrets": {"store": "kubernetes"}, "replay": {"store": "redis"}}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def world(site):
    site.requester = Requester(site)
    return site


@pytest.fixture
def store(world, cluster):
    with Secrets(world, cluster) as store:
        world.variables = store.variables
        world.configure(secrets=store.settings, replay={"store": "none"}, **ONLY_SAML | {"meeting": {}})
        yield store


class TestTheStore(Basics, Outages, ManyUpdates):
    def test_another_programs_secret_is_left_alone(self, world, store, cluster):
        theirs = {"metadata": {"name": f"{store.prefix}-redis"}, "stringData": {"password": "theirs"}}
        assert cluster.ask("POST", f"/api/v1/namespaces/{store.prefix}/secrets", theirs).ok
        assert "another program's" in world.cli("keys", "set", "redis", stdin="ours", check=False).stderr

    def test_a_missing_namespace_or_kubeconfig_is_named(self, world, store):
        assert "absent" in world.cli("keys", "init", check=False, FEDBRIDGE_SECRETS__NAMESPACE="absent").stderr
        assert "/absent" in world.cli("keys", "init", check=False, KUBECONFIG="/absent").stderr

    @pytest.mark.parametrize(("code", "is_quoted"), [(403, True), (422, False)])
    def test_a_refused_read_is_not_taken_for_a_missing_secret(self, world, store, code, is_quoted):
        status = {"kind": "Status", "apiVersion": "v1", "status": "Failure", "message": "its words", "code": code}
        store.tap.intercept = lambda sent: (code, json.dumps(status).encode()) if sent.method == "GET" else None
        done = world.cli("keys", "init", check=False)
        assert (done.returncode, "its words" in done.stderr) == (1, is_quoted)
        assert {sent.method for sent in store.tap.requests} == {"GET"}

    def test_the_context_that_the_settings_name_wins_over_the_current_one(self, world, store):
        file = store.variables["KUBECONFIG"]
        file.write_text(json.dumps(json.loads(file.read_text()) | {"current-context": "another"}))
        assert world.cli("keys", "status", check=False).returncode == 1
        world.cli("keys", "init", FEDBRIDGE_SECRETS__CONTEXT="test")

    @pytest.mark.parametrize(
        ("is_pod", "told", "takes_file"),
        [(False, None, True), (True, None, False), (True, "KUBECONFIG", True), (True, "context", True)],
    )
    def test_a_pod_takes_its_own_cluster_unless_it_is_told_another(self, world, store, is_pod, told, takes_file):
        (file := world.folder / ".kube/config").parent.mkdir()
        store.variables["KUBECONFIG"].rename(file)
        world.variables = {"HOME": world.folder}
        world.variables |= {"KUBERNETES_SERVICE_HOST": "127.0.0.1", "KUBERNETES_SERVICE_PORT": 1} if is_pod else {}
        named = {"KUBECONFIG": {"KUBECONFIG": file}, "context": {"FEDBRIDGE_SECRETS__CONTEXT": "test"}}
        done = world.cli("keys", "init", check=False, **named.get(told, {}))
        assert (done.returncode == 0, bool(store.tap.requests)) == (takes_file, takes_file)

    def test_a_name_that_kubernetes_refuses_is_stored_under_another(self, world, store):
        prefix = {"FEDBRIDGE_SECRETS__PREFIX": "My_Shop"}
        assert ["created" in world.cli("keys", "init", **prefix).stdout for _ in range(2)] == [True, False]

    def test_no_error_shows_a_token_or_a_proxys_password(self, world, store):
        (broken := world.folder / "broken").write_text("users:\n- user:\n    token: hush\n   name: [\n")
        for variables in ({"KUBECONFIG": str(broken)}, {"HTTPS_PROXY": "ftp://u:hush@127.0.0.1:1", "NO_PROXY": ""}):
            done = world.cli("keys", "init", check=False, **variables)
            assert (done.returncode, "hush" in done.stderr) == (1, False)
        world.cli("keys", "init", HTTPS_PROXY="http://127.0.0.1:1", NO_PROXY="127.0.0.1")


@pytest.mark.parametrize(
    ("changes", "flags", "refusal"),
    [
        ({}, [], None),
        ({"replay": {"store": "memory"}}, [], "replicas=1"),
        ({"replay": None}, [], "replicas=1"),
        ({"replay": None}, ["--set=replicas=1"], None),
        ({"secrets": {"store": "file"}}, [], "keys copy"),
        ({"secrets": {"namespace": "other"}}, [], "secrets.namespace"),
        ({"public_url": None}, [], "public_url"),
    ],
)
def test_the_chart_refuses_settings_that_its_pods_would_get_wrong(cluster, tmp_path, changes, flags, refusal):
    (file := tmp_path / "fedbridge.toml").write_text(
        toml(merged(SETTINGS, changes)), encoding="utf-8-sig", newline="\r\n"
    )
    values = [f"--set-file=settings={file}", "--set=image.repository=registry.test/fedbridge", *flags]
    done = cluster.helm("install", "--dry-run=server", "sso", CHART, *values)
    assert (refusal or "") in done.stderr
    assert (done.returncode == 0) == (refusal is None), done.stderr
    assert refusal or cluster.helm("lint", "--strict", CHART, *values).returncode == 0


def follow_the_guide(site, cluster):
    """Its `fedbridge` and `helm` commands, with the site's own files."""
    text = (ROOT / "docs/guides/kubernetes.md").read_text().replace("\\\n", " ")
    programs = f"{BIN}:{installed('kubernetes')}/env/bin"
    for line in re.findall(r"^(?:fedbridge keys|helm) .*", text, re.MULTILINE):
        command = shlex.split(line.replace("server/chart", str(CHART)))
        variables = environment(PATH=programs, HOME=cluster.folder, KUBECONFIG=cluster.kubeconfig)
        done = subprocess.run(command, cwd=site.folder, env=variables, capture_output=True, text=True, input="")
        assert done.returncode == 0, done.stderr


def test_two_pods_share_sign_ins_and_a_rotation_under_the_charts_role(world, cluster, image, tmp_path_factory):
    namespace, redis = cluster.add_namespace("fedbridge"), world.enter_context(Redis())
    (world.folder / "huawei-sp.xml").write_text(world.requester.metadata)
    apps = {"staff": None, "my_shop": {"profile": "huawei-partner", "metadata": "huawei-sp.xml"}}
    base = {"apps": apps, "meeting": None, "broker": None, "replay": {"store": "redis", "url": redis.url}}
    base["public_url"] = world.url = "https://sso.example.com"
    world.configure(**base).provision().config.rename(world.folder / "old.toml")
    world.configure(
        **base, secrets={"store": "kubernetes", "namespace": namespace, "cache_seconds": 1, "stale_seconds": 1}
    )
    world.variables["KUBECONFIG"] = cluster.kubeconfig
    for _ in range(2):
        follow_the_guide(world, cluster)

    inside = f"/namespaces/{namespace}"
    template = cluster.get(f"/apis/apps/v1{inside}/deployments/fedbridge")["spec"]
    pod, (container,) = template["template"]["spec"], template["template"]["spec"]["containers"]
    assert (template["replicas"], container["securityContext"]["readOnlyRootFilesystem"]) == (2, True)
    assert cluster.ask("POST", f"/api/v1{inside}/pods", {"metadata": {"name": "admitted"}, "spec": pod}).ok
    assert cluster.get(f"/apis/policy/v1{inside}/poddisruptionbudgets/fedbridge")["spec"]["maxUnavailable"] == 1
    (rule,) = cluster.get(f"/apis/networking.k8s.io/v1{inside}/ingresses/fedbridge")["spec"]["rules"]
    assert rule["host"] == "sso.example.com"

    token = cluster.token_of(namespace, pod["serviceAccountName"])
    for method, path, body in (
        ("GET", "", None),
        ("GET", "/sh.helm.release.v1.fedbridge.v1", None),
        ("POST", "", {"metadata": {"name": "another"}}),
        ("PATCH", "/fedbridge-owner", {}),
        ("DELETE", "/fedbridge-ticket", None),
    ):
        assert cluster.ask(method, f"/api/v1{inside}/secrets{path}", body, token).status_code == 403
    role = cluster.get(f"/apis/rbac.authorization.k8s.io/v1{inside}/roles/fedbridge")
    named = {name for rule in role["rules"] for name in rule["resourceNames"]}
    settable = re.findall(
        r"[\w-]+", world.cli("keys", "set", "--help").stdout.partition("<NAME>  ")[2].partition("\n")[0]
    )
    assert {f"fedbridge-{name}" for name in settable} - named == {"fedbridge-or", "fedbridge-login-SOURCE"}

    account = {"token": token, "namespace": namespace, "ca.crt": cluster.authority.ca_file.read_text()}
    files = {f"/var/run/secrets/kubernetes.io/serviceaccount/{name}": text for name, text in account.items()}
    settings = cluster.get(f"/api/v1{inside}/configmaps/{pod['volumes'][0]['configMap']['name']}")["data"]
    files |= {f"{container['volumeMounts'][0]['mountPath']}/{name}": text for name, text in settings.items()}
    service = {"KUBERNETES_SERVICE_HOST": "127.0.0.1", "KUBERNETES_SERVICE_PORT": cluster.port}
    first, second = ports = [free_port(), free_port()]
    arguments = [*container["args"], "--rotate-seconds=1"]
    pods = [
        world.enter_context(image.start(tmp_path_factory.mktemp("pod"), files, port, arguments, **service))
        for port in ports
    ]
    for probe in ("livenessProbe", "readinessProbe"):
        assert [Agent().get(own.admin_url + container[probe]["httpGet"]["path"]).ok for own in pods] == [True, True]

    def sign_in():
        """Begun at one pod, finished at the other, and refused at the first. Gives its key and certificate."""
        request = world.requester.begin(first)
        reply = send(second, request)
        assert (user_of(reply), send(first, request).outcome) == ("alice", (409, "replayed"))
        return request.body.split(b".")[2], posted(reply)[0].findtext(".//{*}X509Certificate")

    before = sign_in()
    for name in ("ticket", "saml-partner"):
        world.cli("keys", "rotate", name, "--force")
    wait_until(lambda: sign_in()[0] != before[0], "the pods to turn the ticket key", 60)
    world.cli("keys", "confirm", "saml-partner")
    wait_until(lambda: sign_in()[1] != before[1], "the new certificate")
    lines = [line for own in pods for line in own.log()]
    assert [line for line in lines if line["level"] == "error"] == []
    assert "done" in [line["outcome"] for line in lines if line["event"] == "rotation"]
    assert cluster.get(f"/api/v1{inside}/secrets/fedbridge-rotation")["data"]

    assert cluster.helm("uninstall", "fedbridge", "--namespace", namespace).returncode == 0
    assert cluster.ask("GET", f"/api/v1{inside}/secrets/fedbridge-ticket", token=token).status_code in (401, 403)
    kept = json.loads(world.cli("keys", "status", "--json").stdout)["secrets"]
    assert {secret["name"] for secret in kept if secret["status"] != "present"} == {"redis"}


def test_a_pods_real_token_gets_keys_only_for_its_own_service_account(site, cluster, tmp_path):
    namespace = cluster.add_namespace("pay")
    published = site.enter_context(Tap(intercept=lambda _: (200, json.dumps(cluster.get("/openid/v1/jwks")).encode())))
    source = {"kind": "workload", "issuer": cluster.url, "jwks_url": published.url}
    rule = {"source": "cluster", "claims": {"sub": "system:serviceaccount:pay:backup"}, "agencies": ["ops-admin"]}
    broker = {"credentials": True, "agencies": {}}
    site.configure(apps=None, broker=broker, sources={"cluster": source}, access={"backup": rule}).provision().serve()
    for name, status in (("backup", 0), ("other", 1)):
        assert cluster.ask("POST", f"/api/v1/namespaces/{namespace}/serviceaccounts", {"metadata": {"name": name}}).ok
        (tmp_path / "token").write_text(cluster.token_of(namespace, name, audiences=[site.url]))
        flags = ["--url", site.url, "--token-file", tmp_path / "token"]
        Desk(tmp_path / "home").run("exec", "ops-admin", *flags, "--", "true", status=status)
    assert site.server.log("grant")[-1]["claim.kubernetes.io.namespace"] == "pay"
