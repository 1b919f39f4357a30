"""Names from the documentation of the provider huaweicloud/huaweicloud, without their `huaweicloud_` prefix.

For each type: every required argument, marked `!`, and the optional ones that concern a deployment like ours.
`a.b` is the argument `b` of the block `a`. To use another, look it up in the provider's docs/ and add it here.
"""

ARGUMENTS = {
    "apig_api": """instance_id! group_id! type! name! request_method! request_path! request_protocol! matching cors
        security_authentication description request_params request_params.name! request_params.required
        request_params.location request_params.type func_graph func_graph.function_urn! func_graph.version
        func_graph.network_type func_graph.timeout func_graph.invocation_type""",
    "apig_api_publishment": "instance_id! env_id! api_id! description version_id",
    "apig_certificate_batch_domains_associate": """instance_id! certificate_id! verify_enabled_domain_names
        verify_disabled_domain_names""",
    "apig_group": """instance_id! name! description domain_access_enabled url_domains url_domains.name!
        url_domains.min_ssl_version url_domains.is_http_redirect_to_https""",
    "apig_instance": """name! edition! vpc_id! subnet_id! security_group_id! availability_zones! description
        enterprise_project_id bandwidth_size ingress_bandwidth_size ingress_bandwidth_charging_mode tags""",
    "apig_throttling_policy": "instance_id! name! period! max_api_requests! max_ip_requests type period_unit",
    "apig_throttling_policy_associate": "instance_id! policy_id! publish_ids!",
    "availability_zones": "region",
    "ces_alarmrule": """alarm_name! alarm_description alarm_type metric! metric.namespace! condition! condition.period!
        condition.filter! condition.comparison_operator! condition.value! condition.count! condition.metric_name!
        condition.suppress_duration resources resources.dimensions resources.dimensions.name!
        resources.dimensions.value alarm_actions alarm_actions.type! alarm_actions.notification_list!""",
    "dcs_flavors": "capacity! engine engine_version cache_mode name cpu_architecture",
    "dcs_instance": """name! engine! engine_version capacity! flavor! availability_zones! vpc_id! subnet_id! ssl_enable
        port password whitelist_enable whitelists whitelists.group_name! whitelists.ip_address!""",
    "fgs_function": """name! memory_size! runtime! timeout! app! code_type! handler! description func_code code_url
        code_filename user_data encrypted_user_data agency app_agency vpc_id network_id dns_list max_instance_num
        enable_lts_log log_group_id log_group_name log_stream_id log_stream_name enable_auth_in_header tags""",
    "fgs_function_trigger": "function_urn! type! event_data! status",
    "identity_agency": """name! description delegated_domain_name delegated_service_name duration domain_roles
        project_role project_role.project! project_role.roles!""",
    "identity_role": "name! description! type! policy!",
    "lts_group": "group_name! ttl_in_days!",
    "lts_stream": "group_id! stream_name!",
    "nat_gateway": "name! spec! vpc_id! subnet_id! description",
    "nat_snat_rule": "nat_gateway_id! floating_ip_id! subnet_id cidr source_type",
    "networking_secgroup": "name! description delete_default_rules",
    "networking_secgroup_rule": """security_group_id! direction! ethertype! protocol port_range_min port_range_max
        remote_ip_prefix""",
    "smn_subscription": "topic_urn! protocol! endpoint! remark",
    "smn_topic": "name! display_name",
    "vpc": "name! cidr! tags",
    "vpc_eip": """name publicip! publicip.type bandwidth! bandwidth.share_type! bandwidth.name bandwidth.size
        bandwidth.charge_mode""",
    "vpc_subnet": "name! cidr! gateway_ip! vpc_id! primary_dns secondary_dns",
}

# The attributes that the provider fills in, beside `id`, with sample values. `@` stands for the instance.
EXPORTED = {
    "apig_api_publishment": {"publish_id": "publication/@"},
    "apig_instance": {"ingress_address": "192.0.2.1"},
    "availability_zones": {"names": ["zone-a", "zone-b", "zone-c"]},
    "dcs_flavors": {"flavors": [{"name": "flavor"}]},
    "dcs_instance": {"private_ip": "192.168.1.10"},
    "fgs_function": {"urn": "urn:fss:region:project:function:default:@:latest"},
    "smn_topic": {"topic_urn": "urn:smn:region:project:@"},
}


def faults(kind: str, arguments: dict, block: str = "") -> list[str]:
    """The arguments that the provider does not know, and the required ones that are missing."""
    known = {name.rstrip("!"): name.endswith("!") for name in ARGUMENTS[kind].split()}
    found = []
    for path, required in known.items():
        parent, _, name = path.rpartition(".")
        if required and parent == block and arguments.get(name) is None:
            found.append(f"{kind}: {path} is missing")
    for name, value in arguments.items():
        path = f"{block}.{name}" if block else name
        if path not in known:
            found.append(f"{kind}: {path} is unknown")
        elif any(other.startswith(f"{path}.") for other in known):
            for inner in value if isinstance(value, list) else [value]:
                found += faults(kind, inner, path)
    return found
