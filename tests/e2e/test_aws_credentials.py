"""The command finds credentials where the `aws` command does. Every source is a stand-in on loopback."""

import datetime
import json
import uuid

import pytest
from rig.agent import Agent
from rig.processes import wait_until
from rig.secret_stores import SecretsManager
from rig.tap import Tap

NO_KEYS = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}
DEFAULT_PROFILE = "[default]\r\n  aws_access_key_id = DEFAULT\r\n  aws_secret_access_key = secret\r\n"


@pytest.fixture
def store(site, moto):
    store = site.enter_context(SecretsManager(site, moto))
    site.configure(secrets=store.settings, apps={"staff": None}, meeting=None, broker=None)
    return store


def ends_in(seconds):
    return (datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%SZ")


def container(site, seconds):
    def issue(_):
        key = {"AccessKeyId": f"TASK{uuid.uuid4().hex}", "SecretAccessKey": "secret", "Token": "token"}
        return 200, json.dumps(key | {"Expiration": ends_in(seconds)}).encode()

    return NO_KEYS | {"AWS_CONTAINER_CREDENTIALS_FULL_URI": site.enter_context(Tap(intercept=issue)).url}


def keys_used(store):
    return {request.headers["authorization"].split("=")[1].split("/")[0] for request in store.tap.requests}


def test_a_containers_credentials_are_used_and_the_account_is_shown(site, store):
    done = site.cli("keys", "set", "oidc", stdin="value", **container(site, 3600))
    [key] = keys_used(store)
    assert key.startswith("TASK")
    assert all(name in done.stderr for name in ("123456789012", "us-east-1"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_web_identity_comes_before_the_default_profile(site, store, moto, encoding):
    (site.folder / "credentials").write_text(DEFAULT_PROFILE, encoding=encoding)
    variables = NO_KEYS | {"AWS_SHARED_CREDENTIALS_FILE": site.folder / "credentials", "AWS_ENDPOINT_URL": moto.url}
    site.cli("keys", "set", "oidc", stdin="first", **variables)
    assert keys_used(store) == {"DEFAULT"}

    store.tap.take()
    (site.folder / "token").write_text("a web identity")
    role = {"AWS_WEB_IDENTITY_TOKEN_FILE": site.folder / "token", "AWS_ROLE_ARN": "arn:aws:iam::123456789012:role/ci"}
    site.cli("keys", "set", "oidc", stdin="second", **variables | role)
    [key] = keys_used(store)
    assert key.startswith("ASIA")


def test_serve_renews_credentials_that_end(site, store):
    site.cli("keys", "init")
    site.variables = container(site, 2) | {"FEDBRIDGE_SECRETS__CACHE_SECONDS": 0}
    store.tap.take()
    site.serve()

    def is_renewed():
        assert Agent().get(f"{site.url}/saml/partner/metadata").ok
        return len(keys_used(store)) > 1

    wait_until(is_renewed, "new credentials")


def test_a_write_that_is_tried_again_makes_one_version(site, store):
    site.cli("keys", "set", "oidc", stdin="first")
    store.tap.intercept = lambda request: "UpdateSecret" in request.headers["x-amz-target"] and (500, b"{}")
    assert site.cli("keys", "set", "oidc", stdin="second", check=False).returncode == 1
    puts = [request for request in store.tap.requests if "PutSecretValue" in request.headers["x-amz-target"]]
    assert len(puts) > 1
    assert len({json.loads(put.body)["ClientRequestToken"] for put in puts}) == 1


def test_a_secret_that_awaits_deletion_is_named_with_its_cure(site, store):
    site.cli("keys", "set", "oidc", stdin="first")
    store.client.delete_secret(SecretId=f"{store.prefix}-oidc")
    assert "restore-secret" in site.cli("keys", "set", "oidc", stdin="second", check=False).stderr
