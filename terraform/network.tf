# The VPC for a new gateway, a new Redis and a fixed address.

locals {
  # The functions that run in a VPC.
  attached = [
    for name, function in local.functions : name if(function.replay && local.uses_redis) || contains(var.fixed_address, name)
  ]
  has_users_subnet = var.replay_store == "redis" && var.existing_redis != null
  new_nat          = length(local.attached) > 0 && !local.has_users_subnet

  network = {
    vpc_id    = local.new_nat ? huaweicloud_vpc.this[0].id : try(var.existing_redis.vpc_id, null)
    subnet_id = local.new_nat ? huaweicloud_vpc_subnet.this["functions"].id : try(var.existing_redis.subnet_id, null)
  }

  # Takes the place of a zone or flavor that Huawei does not offer. A postcondition refuses it while planning a
  # purchase. For what is already bought it is ignored, so the end of a sale stops no later plan.
  not_on_sale = "not-on-sale"

  # Apart, so that Redis can admit the functions and not the gateway.
  subnets = merge(
    local.new_gateway ? { gateway = cidrsubnet(var.vpc_cidr, 2, 0) } : {},
    local.new_nat ? { functions = cidrsubnet(var.vpc_cidr, 2, 1) } : {},
  )
}

resource "huaweicloud_vpc" "this" {
  count = length(local.subnets) > 0 ? 1 : 0

  name = var.name
  cidr = var.vpc_cidr

  # All that is bought is in it, and so waits until the names are known to be free.
  depends_on = [huaweicloud_smn_topic.alerts]
}

resource "huaweicloud_vpc_subnet" "this" {
  for_each = local.subnets

  name       = "${var.name}-${each.key}"
  vpc_id     = huaweicloud_vpc.this[0].id
  cidr       = each.value
  gateway_ip = cidrhost(each.value, 1)
}

# A function in a VPC loses its way to the internet, which it needs for IAM and for your site's keys.

resource "huaweicloud_vpc_eip" "nat" {
  count = local.new_nat ? 1 : 0

  publicip {
    type = "5_bgp"
  }

  bandwidth {
    name        = "${var.name}-nat"
    share_type  = "PER"
    size        = 5
    charge_mode = "traffic"
  }

  depends_on = [huaweicloud_smn_topic.alerts]
}

resource "huaweicloud_nat_gateway" "this" {
  count = local.new_nat ? 1 : 0

  name      = var.name
  spec      = "1"
  vpc_id    = huaweicloud_vpc.this[0].id
  subnet_id = huaweicloud_vpc_subnet.this["functions"].id
}

resource "huaweicloud_nat_snat_rule" "functions" {
  count = local.new_nat ? 1 : 0

  nat_gateway_id = huaweicloud_nat_gateway.this[0].id
  floating_ip_id = huaweicloud_vpc_eip.nat[0].id
  subnet_id      = huaweicloud_vpc_subnet.this["functions"].id
}
