"""The provider huaweicloud/huaweicloud: sample attributes, and a check of arguments against its schema.

Types are named without their `huaweicloud_` prefix, and `a.b` is the argument `b` of the block `a`.
"""

import json

from rig.processes import corpus

# The attributes that the provider fills in, beside `id`, with sample values. `@` stands for the instance.
EXPORTED = {
    "apig_api_publishment": {"publish_id": "publication/@"},
    "apig_availability_zones": {
        "availability_zones": [{"code": f"zone-{zone}", "specs": {"BASIC": zone != "a"}} for zone in "abcd"]
    },
    "apig_instance": {"ingress_address": "192.0.2.1"},
    "dcs_flavors": {
        "flavors": [
            {"name": "first", "available_zones": ["zone-c", "zone-d", "zone-e"]},
            {"name": "second", "available_zones": ["zone-b"]},
        ]
    },
    "dcs_instance": {"private_ip": "192.168.1.10"},
    "fgs_function": {"urn": "urn:fss:region:project:function:default:@:latest"},
    "obs_buckets": {"buckets": []},
    "smn_topic": {"topic_urn": "urn:smn:region:project:@"},
    "vpc_eip": {"address": "192.0.2.2"},
}

# Data sources that the schema file lacks, with what the provider's documentation gives for them.
_TEXT, _LIST = {"type": "string", "optional": True}, {"type": "list", "computed": True}
_FROM_DOCUMENTATION = {
    "apig_availability_zones": {"region": _TEXT, "availability_zones": _LIST},
    "obs_buckets": {"bucket": _TEXT, "buckets": _LIST},
}

# If the server fills in an argument that we leave out of a block that cannot be updated, every later plan fails or
# replaces the resource. These are left out all the same.
LEFT_UNSET = {
    "apig_api.func_graph.authorizer_id": "it has no default, and one that appears should show in the plan",
    "apig_api.func_graph.function_alias_urn": "the version is named instead, and a change is ignored",
    "ces_alarmrule.metric.dimensions": "it is deprecated, and computed, so the server's value is kept",
    "ces_alarmrule.metric.metric_name": "it is deprecated, and computed, so the server's value is kept",
}

_TYPES = {"string": str, "int": int, "float": (int, float), "bool": bool, "list": list, "set": list, "map": dict}


class Schema:
    """The test is skipped without the outside sample files."""

    def __init__(self):
        file = json.loads(corpus("terraform/provider-schema.json").read_text())
        self.version = file["source"]["tag"].removeprefix("v")
        listed = file["resources"] | file["data_sources"]
        self.kinds = _FROM_DOCUMENTATION | {name.removeprefix("huaweicloud_"): rules for name, rules in listed.items()}

    def faults(self, kind: str, arguments: dict) -> list[str]:
        return list(_block_faults(kind, self.kinds[kind], arguments, is_fixed=False))


def _block_faults(block, rules, arguments, is_fixed):
    given = {name for name, value in arguments.items() if value is not None}
    for name in arguments.keys() - rules.keys():
        yield f"{block}.{name} is unknown"
    for name, rule in rules.items():
        path = f"{block}.{name}"
        if name in given:
            yield from _value_faults(path, rule, arguments[name], is_fixed)
            for other in given.intersection(rule.get("conflicts_with", [])):
                yield f"{path} conflicts with {other}"
            for other in (set(rule.get("required_with", [])) & rules.keys()) - given:
                yield f"{path} needs {other}"
        elif rule.get("required"):
            yield f"{path} is missing"
        elif is_fixed and rule.get("optional") and path not in LEFT_UNSET:
            yield f"{path} is unset in a block that cannot be updated"
    for key in ("exactly_one_of", "at_least_one_of"):
        for group in {frozenset([name, *rule[key]]) for name, rule in rules.items() if key in rule}:
            count = len(group & given)
            if group <= rules.keys() and (count == 0 or (count > 1 and key == "exactly_one_of")):
                yield f"{block} needs {key.replace('_', ' ')} {', '.join(sorted(group))}"


def _value_faults(path, rule, value, is_fixed):
    if not (rule.get("optional") or rule.get("required")):
        yield f"{path} is read-only"
    elif rule.get("deprecated"):
        yield f"{path} is deprecated"
    elif "block" in rule:
        blocks = value if isinstance(value, list) else [value]
        if len(blocks) > rule.get("max_items", len(blocks)):
            yield f"{path} is given too often"
        for inner in blocks:
            yield from _block_faults(
                path, rule["block"], inner, is_fixed or rule.get("non_updatable") or rule["force_new"]
            )
    elif not isinstance(value, _TYPES[rule["type"]]):
        yield f"{path} is no {rule['type']}"
    elif "element" in rule and isinstance(value, list):
        if not all(isinstance(item, _TYPES[rule["element"]]) for item in value):
            yield f"{path} holds more than {rule['element']}s"
    elif value not in rule.get("enum", rule.get("documented_enum", [value])):
        yield f"{path} cannot be {value}"
    elif "range" in rule and not rule["range"][0] <= value <= rule["range"][1]:
        yield f"{path} is out of range"
