# The replay store.

locals {
  new_redis      = local.needs_replay && var.existing_redis == null
  redis_version  = "5.0"
  redis_capacity = 0.125

  redis = !local.needs_replay ? null : !local.new_redis ? var.existing_redis : {
    url       = "redis://${huaweicloud_dcs_instance.replay[0].private_ip}:6379"
    vpc_id    = huaweicloud_vpc.this[0].id
    subnet_id = huaweicloud_vpc_subnet.this["functions"].id
  }
}

# With a standby, since nobody can sign in while the replay store is down.
data "huaweicloud_dcs_flavors" "replay" {
  count = local.new_redis ? 1 : 0

  cache_mode     = "ha"
  capacity       = local.redis_capacity
  engine_version = local.redis_version
}

# It has no password, because Terraform would keep one in its state. The whitelist admits only the functions' subnet.
resource "huaweicloud_dcs_instance" "replay" {
  count = local.new_redis ? 1 : 0

  name               = "${var.name}-replay"
  engine             = "Redis"
  engine_version     = local.redis_version
  capacity           = local.redis_capacity
  flavor             = data.huaweicloud_dcs_flavors.replay[0].flavors[0].name
  availability_zones = local.zones
  vpc_id             = huaweicloud_vpc.this[0].id
  subnet_id          = huaweicloud_vpc_subnet.this["functions"].id
  whitelist_enable   = true

  whitelists {
    group_name = "functions"
    ip_address = [local.subnets["functions"]]
  }

  # A change in Huawei's lists of flavors and zones must not replace the instance.
  lifecycle {
    ignore_changes = [flavor, availability_zones]
  }
}
