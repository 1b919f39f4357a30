# The dedicated gateway, and one API for each route.

locals {
  new_gateway = var.apig_instance_id == null
  gateway_id  = local.new_gateway ? huaweicloud_apig_instance.this[0].id : var.apig_instance_id
  domain      = trimprefix(local.public_url, "https://")

  gateway_zones = [
    for zone in flatten(data.huaweicloud_apig_availability_zones.this[*].availability_zones) : zone.code if try(zone.specs.BASIC, false)
  ]

  # Any function can show the page at the root, and the file that proves the domain to WeCom. They go to one that browsers visit anyway.
  root_function = var.enable_saml ? "saml-login" : "federation-url"
  root_route = {
    for path in concat(["/"], var.enable_domain_file ? ["/{file}"] : []) :
    "GET ${path}" => { function = local.root_function, method = "GET", path = path } if contains(keys(local.functions), local.root_function)
  }

  routes = merge(local.root_route, flatten([
    for name, function in local.functions : [
      for path, methods in function.routes : {
        for method in methods : "${method} ${path}" => { function = name, method = method, path = path }
      }
    ]
  ])...)
}

data "huaweicloud_apig_availability_zones" "this" {
  count = local.new_gateway ? 1 : 0

  region = var.region
}

resource "huaweicloud_networking_secgroup" "gateway" {
  count = local.new_gateway ? 1 : 0

  name = "${var.name}-gateway"
}

resource "huaweicloud_networking_secgroup_rule" "https" {
  count = local.new_gateway ? 1 : 0

  security_group_id = huaweicloud_networking_secgroup.gateway[0].id
  direction         = "ingress"
  ethertype         = "IPv4"
  protocol          = "tcp"
  port_range_min    = 443
  port_range_max    = 443
  remote_ip_prefix  = "0.0.0.0/0"
}

resource "huaweicloud_apig_instance" "this" {
  count = local.new_gateway ? 1 : 0

  name                            = var.name
  edition                         = "BASIC"
  availability_zones              = var.availability_zones != null ? var.availability_zones : try(chunklist(local.gateway_zones, 2)[0], [local.not_on_sale])
  vpc_id                          = huaweicloud_vpc.this[0].id
  subnet_id                       = huaweicloud_vpc_subnet.this["gateway"].id
  security_group_id               = huaweicloud_networking_secgroup.gateway[0].id
  ingress_bandwidth_size          = 5
  ingress_bandwidth_charging_mode = "bandwidth"

  # The provider's own limit is 40 minutes, which a gateway can take.
  timeouts {
    create = "2h"
  }

  # A change in Huawei's list of zones must not replace the gateway, and with it the address. The provider never
  # sends a new name, so one would show in every plan.
  lifecycle {
    ignore_changes = [availability_zones, name]

    postcondition {
      condition     = !contains(self.availability_zones, local.not_on_sale)
      error_message = "No zone of ${var.region} sells a basic gateway. Buy another edition in the console, and set apig_instance_id."
    }
  }
}

resource "huaweicloud_apig_group" "this" {
  instance_id = local.gateway_id
  name        = var.name

  url_domains {
    name            = local.domain
    min_ssl_version = "TLSv1.2"
  }
}

resource "huaweicloud_apig_certificate_batch_domains_associate" "this" {
  count = var.certificate_id == null ? 0 : 1

  instance_id    = local.gateway_id
  certificate_id = var.certificate_id
  # "Disabled" is about client certificates.
  verify_disabled_domain_names = [local.domain]

  depends_on = [huaweicloud_apig_group.this]

  # So that a wrong ID leaves the old certificate in place.
  lifecycle {
    create_before_destroy = true
  }
}

resource "huaweicloud_apig_api" "route" {
  for_each = local.routes

  instance_id      = local.gateway_id
  group_id         = huaweicloud_apig_group.this.id
  name             = lower(replace(each.key, "/[^A-Za-z]+/", "_"))
  type             = "Private"
  request_protocol = "HTTPS"
  request_method   = each.value.method
  request_path     = each.value.path
  matching         = "Exact"
  # The functions check their callers, and answer CORS, themselves.
  security_authentication = "NONE"

  dynamic "request_params" {
    for_each = flatten(regexall("[{](\\w+)[}]", each.value.path))

    content {
      name     = request_params.value
      location = "PATH"
      required = true
      # Off. Left out, the provider sends 0, which the API does not define.
      valid_enable = 2
    }
  }

  func_graph {
    function_urn     = trimsuffix(huaweicloud_fgs_function.this[each.value.function].urn, ":latest")
    version          = "latest"
    invocation_type  = "sync"
    network_type     = "V1"
    request_protocol = "HTTPS"
    # The function's own limit, and time for it to start.
    timeout = (local.request_seconds + 5) * 1000
  }

  # The provider cannot update func_graph, and the gateway may or may not fill these in.
  lifecycle {
    ignore_changes = [func_graph[0].network_type, func_graph[0].request_protocol, func_graph[0].function_alias_urn]
  }
}

resource "huaweicloud_apig_api_publishment" "route" {
  for_each = local.routes

  instance_id = local.gateway_id
  env_id      = "DEFAULT_ENVIRONMENT_RELEASE_ID"
  api_id      = huaweicloud_apig_api.route[each.key].id

  # A changed API takes effect only when it is published again.
  lifecycle {
    replace_triggered_by = [huaweicloud_apig_api.route[each.key]]
  }
}

resource "huaweicloud_apig_throttling_policy" "this" {
  instance_id      = local.gateway_id
  name             = replace(var.name, "-", "_")
  type             = "API-based"
  period           = 1
  period_unit      = "SECOND"
  max_api_requests = var.requests_per_second
}

resource "huaweicloud_apig_throttling_policy_associate" "this" {
  count = length(local.routes) > 0 ? 1 : 0

  instance_id = local.gateway_id
  policy_id   = huaweicloud_apig_throttling_policy.this.id
  publish_ids = [for route in keys(local.routes) : huaweicloud_apig_api_publishment.route[route].publish_id]

  # A route that is published again loses its limit, and may keep its ID.
  lifecycle {
    replace_triggered_by = [huaweicloud_apig_api_publishment.route]
  }
}

moved {
  from = huaweicloud_apig_throttling_policy_associate.this
  to   = huaweicloud_apig_throttling_policy_associate.this[0]
}
