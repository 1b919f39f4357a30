# The VPC for a new gateway and a new Redis.

locals {
  region_zones = data.huaweicloud_availability_zones.this.names
  zones        = var.availability_zones != null ? var.availability_zones : slice(local.region_zones, 0, min(2, length(local.region_zones)))

  # Apart, so that Redis can admit the functions and not the gateway.
  subnets = merge(
    local.new_gateway ? { gateway = cidrsubnet(var.vpc_cidr, 2, 0) } : {},
    local.new_redis ? { functions = cidrsubnet(var.vpc_cidr, 2, 1) } : {},
  )
}

data "huaweicloud_availability_zones" "this" {
  region = var.region
}

resource "huaweicloud_vpc" "this" {
  count = length(local.subnets) > 0 ? 1 : 0

  name = var.name
  cidr = var.vpc_cidr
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
  count = local.new_redis ? 1 : 0

  publicip {
    type = "5_bgp"
  }

  bandwidth {
    name        = "${var.name}-nat"
    share_type  = "PER"
    size        = 5
    charge_mode = "traffic"
  }
}

resource "huaweicloud_nat_gateway" "this" {
  count = local.new_redis ? 1 : 0

  name      = var.name
  spec      = "1"
  vpc_id    = huaweicloud_vpc.this[0].id
  subnet_id = huaweicloud_vpc_subnet.this["functions"].id
}

resource "huaweicloud_nat_snat_rule" "functions" {
  count = local.new_redis ? 1 : 0

  nat_gateway_id = huaweicloud_nat_gateway.this[0].id
  floating_ip_id = huaweicloud_vpc_eip.nat[0].id
  subnet_id      = huaweicloud_vpc_subnet.this["functions"].id
}
