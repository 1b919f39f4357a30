"""terraform/ alone: its arguments against the provider's schema, its stores, and what keeps a later plan working."""

import copy
import json
import re

import pytest
from rig.contract import REPLAY_WRITERS, ROUTES
from rig.terraform import MODULE, deploy, functions_of, statements_of, variables_of
from rig.terraform_provider import EXPORTED, LEFT_UNSET, Schema

pytestmark = pytest.mark.slow

SOURCE = "".join(file.read_text() for file in MODULE.glob("*.tf"))
FLOWS = {
    "enable_meeting": True,
    "enable_broker": True,
    "enable_customers": True,
    "token_apps": ["staff"],
    "secret_prefix": "acme",
}
OBS = {"replay_store": "obs", "replay_bucket": "acme-marks"}
KEY = "0d0466b0-e727-4d9c-b35d-f84bb474a37f"


@pytest.fixture(scope="module")
def schema():
    return Schema()


@pytest.fixture(scope="module")
def with_redis(tmp_path_factory):
    extras = {"certificate_id": "certificate", "alert_email": "ops@partner.example"}
    return deploy(tmp_path_factory.mktemp("redis"), **FLOWS, **extras)


@pytest.fixture(scope="module")
def with_obs(tmp_path_factory):
    extras = {"apig_instance_id": "gateway", "kms_key_ids": [KEY], "restart": "1767225600"}
    return deploy(tmp_path_factory.mktemp("obs"), **FLOWS, **OBS, **extras)


def attached(deployment):
    return {name for name, function in functions_of(deployment).items() if function["vpc_id"]}


def test_with_everything_on_no_policy_passes_iams_limits(tmp_path):
    deployment = deploy(tmp_path, **FLOWS, enable_kms=True, kms_key_ids=[KEY])
    policies = [json.loads(role["policy"])["Statement"] for role in deployment.resources("identity_role")]
    assert max(map(len, policies)) <= 8
    assert max(len(statement.get("Resource", [])) for policy in policies for statement in policy) <= 10


class TestSchema:
    def test_the_provider_is_the_one_whose_schema_is_checked(self, schema):
        assert re.search(r'^ +version = "(.*)"', (MODULE / "versions.tf").read_text(), re.M)[1] == schema.version

    def test_every_argument_is_the_providers(self, schema, with_redis, with_obs):
        assert with_redis.kinds | with_obs.kinds == set(re.findall(r'^\w+ "huaweicloud_(\w+)" "', SOURCE, re.M))
        for deployment in (with_redis, with_obs):
            found = [schema.faults(kind, each) for kind in deployment.kinds for each in deployment.arguments(kind)]
            assert {fault for faults in found for fault in faults} == set()

    def test_the_sample_attributes_are_the_providers(self, schema):
        for kind, attributes in EXPORTED.items():
            assert all(schema.kinds[kind][name]["computed"] for name in attributes)

    @pytest.mark.parametrize(
        ("name", "value", "fault"),
        [
            ("network_type", None, "is unset in a block that cannot be updated"),
            ("function_urn", None, "is missing"),
            ("time_out", 1, "is unknown"),
            ("timeout", "soon", "is no int"),
            ("invocation_type", "later", "cannot be later"),
        ],
    )
    def test_one_wrong_argument_is_found(self, schema, with_redis, name, value, fault):
        api = copy.deepcopy(with_redis.arguments("apig_api")[0])
        api["func_graph"][name] = value
        assert schema.faults("apig_api", api) == [f"apig_api.func_graph.{name} {fault}"]

    @pytest.mark.parametrize("path", list(LEFT_UNSET))
    def test_each_exception_is_needed_and_its_reason_holds(self, schema, with_redis, monkeypatch, path):
        kind, block, name = path.split(".")
        assert ("ignored" in LEFT_UNSET[path]) == bool(re.search(rf"ignore_changes = .*{block}\[0\]\.{name}", SOURCE))
        assert ("computed" in LEFT_UNSET[path]) == schema.kinds[kind][block]["block"][name]["computed"]
        monkeypatch.delitem(LEFT_UNSET, path)
        assert [fault.split()[0] for fault in schema.faults(kind, with_redis.arguments(kind)[0])] == [path]


class TestObs:
    def test_it_needs_no_redis_and_no_network(self, with_obs):
        assert not with_obs.kinds & {"dcs_instance", "nat_gateway", "vpc", "vpc_eip"}
        assert attached(with_obs) == set()
        assert "redis" not in json.dumps(with_obs.resources("identity_role"))

    def test_the_functions_are_told_the_bucket(self, with_obs):
        for name in ROUTES:
            assert {key: value for key, value in variables_of(with_obs, name).items() if "REPLAY" in key} == {
                "FEDBRIDGE_REPLAY__STORE": "obs",
                "FEDBRIDGE_REPLAY__BUCKET": "acme-marks",
                "FEDBRIDGE_REPLAY__REGION": "cn-north-4",
            }

    def test_the_bucket_is_private_and_its_marks_end(self, with_obs):
        (bucket,) = with_obs.resources("obs_bucket")
        assert (bucket["acl"], bucket["versioning"], bucket["storage_class"]) == ("private", False, "STANDARD")
        assert (bucket["lifecycle_rule"]["enabled"], bucket["lifecycle_rule"]["expiration"]) == (True, {"days": 2})

    @pytest.mark.parametrize("name", ROUTES)
    def test_only_those_that_mark_may_write_and_none_may_read(self, with_obs, name):
        write = {
            "Effect": "Allow",
            "Action": ["obs:object:PutObject"],
            "Resource": ["OBS:*:*:object:acme-marks/acme/*"],
        }
        rights = [each for each in statements_of(with_obs, name) if "obs:" in json.dumps(each).lower()]
        assert rights == ([write] if name in REPLAY_WRITERS else [])

    def test_a_bucket_that_the_account_already_has_is_not_taken_over(self, tmp_path):
        with pytest.raises(ValueError, match=r"bucket.*acme-marks"):
            deploy(tmp_path, answers={"obs_buckets": {"buckets": [{"bucket": "acme-marks"}]}}, **OBS)


class TestPurchases:
    def test_each_service_is_bought_in_zones_that_sell_it(self, with_redis):
        (gateway,), (redis,) = with_redis.resources("apig_instance"), with_redis.resources("dcs_instance")
        assert gateway["availability_zones"] == ["zone-b", "zone-c"]
        assert (redis["flavor"], redis["availability_zones"]) == ("first", ["zone-c", "zone-d"])

    def test_the_flavor_follows_the_chosen_zones(self, tmp_path):
        (redis,) = deploy(tmp_path, availability_zones=["zone-b"]).resources("dcs_instance")
        assert (redis["flavor"], redis["availability_zones"]) == ("second", ["zone-b"])

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ({"answers": {"dcs_flavors": {"flavors": []}}}, "redis_version"),
            ({"availability_zones": ["zone-a"]}, "redis_version"),
            ({"answers": {"apig_availability_zones": {"availability_zones": []}}}, "apig_instance_id"),
        ],
    )
    def test_what_is_not_on_sale_is_refused_with_the_cure(self, tmp_path, change, message):
        with pytest.raises(ValueError, match=message):
            deploy(tmp_path, **change)


def test_a_fixed_address_takes_only_the_named_functions_through_nat(tmp_path):
    deployment = deploy(tmp_path, **FLOWS, **OBS, fixed_address=["rotate"])
    (snat,), (address,) = deployment.resources("nat_snat_rule"), deployment.resources("vpc_eip")
    rotate = functions_of(deployment)["rotate"]
    assert attached(deployment) == {"rotate"}
    assert (rotate["network_id"], rotate["agency"]) == (snat["subnet_id"], "fedbridge-network")
    assert (snat["floating_ip_id"], deployment.outputs["outbound_address"]) == (address["id"], address["address"])
    assert "dcs_instance" not in deployment.kinds


def test_the_domain_file_gets_a_route_when_it_is_asked_for(tmp_path, with_redis):
    def paths(deployment):
        return {api["request_path"] for api in deployment.resources("apig_api")}

    assert paths(deploy(tmp_path, **FLOWS, enable_domain_file=True)) - paths(with_redis) == {"/{file}"}


def test_named_kms_keys_are_the_only_ones_in_reach(with_obs):
    for name in ROUTES:
        (right,) = (each for each in statements_of(with_obs, name) if "kms:dek:decrypt" in each["Action"])
        assert right["Resource"] == [f"KMS:*:*:KeyId:{KEY}"]


def test_a_restart_changes_every_function(with_redis, with_obs):
    for name in ROUTES:
        assert variables_of(with_redis, name)["RESTART"] != variables_of(with_obs, name)["RESTART"]


def test_silence_is_seen_by_a_metric_and_by_the_log(with_redis):
    topic, rotate = with_redis.outputs["alert_topic"], functions_of(with_redis)["rotate"]
    alarms = {alarm["alarm_name"]: alarm for alarm in with_redis.resources("ces_alarmrule")}
    assert alarms["fedbridge-rotate-silent"]["condition"]["comparison_operator"] == "<"
    for alarm in alarms.values():
        assert alarm["alarm_actions"]["notification_list"] == alarm["ok_actions"]["notification_list"] == [topic]
        # The provider would not send it.
        assert alarm["condition"]["value"] != 0
    (rule,) = with_redis.resources("lts_keywords_alarm_rule")
    search = rule["keywords_requests"]
    assert (search["keywords"], search["condition"], search["number"]) == ("rotation_run", "<", 1)
    assert search["log_stream_id"] == rotate["log_stream_id"]
    assert rule["notification_save_rule"]["topics"]["topic_urn"] == topic


def test_with_no_flow_nothing_is_bound_to_an_empty_list(tmp_path):
    deployment = deploy(tmp_path, enable_saml=False)
    assert "apig_throttling_policy_associate" not in deployment.kinds
    assert all(alarm["resources"] for alarm in deployment.resources("ces_alarmrule"))
