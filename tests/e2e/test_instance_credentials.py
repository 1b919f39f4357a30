"""A Huawei server that has no key on its disk. Its metadata service is played here, on loopback."""

import json
import time

import pytest
from huaweicloudsdkcore.auth.internal import MetadataAccessor, PodIdentityAccessor
from rig import tour
from rig.agent import Agent
from rig.processes import wait_until
from rig.server import ONE_APP, Server
from rig.site import merged
from rig.tap import Tap
from rig.vendors import huawei_variables


class Metadata(Tap):
    """Each call gives new keys, which it says will last `seconds`."""

    def __init__(self, site, has_tokens=True):
        super().__init__(intercept=self._play)
        self.site, self.has_tokens, self.seconds, self.given = site, has_tokens, 3600, []

    def _play(self, request):
        line = f"{request.method} {request.target}"
        if line == "PUT /meta-data/latest/api/token":
            is_served = self.has_tokens and "x-metadata-token-ttl-seconds" in request.headers
            return (200, b"a-token") if is_served else (404, b"")
        is_server = request.headers.get("x-metadata-token") == ("a-token" if self.has_tokens else None)
        is_pod = request.headers.get("authorization") == "the pod's token"
        if not {"GET /openstack/latest/securitykey": is_server, "POST /v1/credentials": is_pod}.get(line):
            return 401, b""
        self.given.append(key := self.site.huawei("function-credentials"))
        end = time.strftime("%FT%T.000000Z", time.gmtime(time.time() + self.seconds))
        if is_pod:
            names = {"accessKeyId": "access", "secretAccessKey": "secret", "securityToken": "securitytoken"}
            answer = {"credentials": {name: key[own] for name, own in names.items()} | {"expiration": end}}
        else:
            answer = {"credential": key | {"expires_at": end}}
        return 200, json.dumps(answer).encode()


def configure(site, metadata, **changes):
    project = site.huawei("function-credentials")["project_id"]
    site.huawei("bucket", name="replay")
    everything = {
        "huawei": {"own_credentials": "instance", "instance_url": metadata.url},
        "secrets": {"store": "csms", "endpoint": site.api_url, "project_id": project},
        "replay": {"store": "obs", "bucket": "replay", "endpoint": site.api_url},
        "kms": {"service": "huawei", "endpoint": site.api_url},
        "alerts": {"kind": "smn", "topic": f"urn:smn:cn-north-4:{project}:alerts", "endpoint": site.api_url},
        "apps": {"partner": {"signer": "kms"}},
    }
    return site.configure(**merged(merged(ONE_APP, everything), changes))


@pytest.mark.parametrize("kind", ["server", "older server", "pod"])
def test_csms_kms_obs_and_smn_work_with_the_agency(site, kind):
    metadata = site.enter_context(Metadata(site, has_tokens=kind != "older server"))
    if kind == "pod":
        (file := site.folder / "token").write_text("the pod's token\n")
        uri = f"{metadata.url}/v1/credentials"
        site.variables |= {"HC_CONTAINER_CREDENTIALS_FULL_URI": uri, "HC_CONTAINER_AUTHORIZATION_TOKEN_FILE": file}
        accessor = PodIdentityAccessor(uri, str(file))
    else:
        accessor = MetadataAccessor()
        accessor._METADATA_ENDPOINT = metadata.url
    assert accessor.get_credential().access == metadata.given[-1]["access"], "Huawei's SDK reads the stand-in too"

    configure(site, metadata).provision()
    assert "it was sent" in site.cli("check", "--test-alert", check=False).stdout
    metadata.given.clear()
    server = Server(site, HW_ACCESS_KEY="left over", HW_SECRET_KEY="from the shell")
    for _ in range(3):
        tour.partner(site, Agent)
    (key,) = metadata.given
    assert key["securitytoken"] not in server.output()
    assert not (site.folder / "secrets").exists()


def test_the_keys_are_renewed_before_they_end_and_an_outage_costs_nothing_until_then(site):
    metadata = site.enter_context(Metadata(site))
    configure(site, metadata).provision()
    metadata.seconds, metadata.given = 12, []
    server = Server(site)
    wait_until(lambda: tour.partner(site, Agent) or len(metadata.given) > 1, "a renewal")
    metadata.intercept = lambda _: (503, b"")
    metadata.take()
    wait_until(lambda: tour.partner(site, Agent) or metadata.requests, "a renewal that fails")
    wait_until(
        lambda: "metadata service" in Agent().sign_in(f"{site.url}/saml/partner/start").text + server.output(),
        "the end",
    )
    metadata.intercept = metadata._play
    tour.partner(site, Agent)


def test_it_is_never_asked_unless_set_nor_by_an_operator_with_keys(site):
    metadata = site.enter_context(Metadata(site))
    configure(site, metadata).cli("keys", "init", **huawei_variables(site.huawei("function-credentials")))
    configure(site, metadata, huawei={"own_credentials": None})
    assert "no Huawei credentials" in site.cli("keys", "init", check=False).stderr
    assert metadata.requests == []
