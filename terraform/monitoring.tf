# Logs, the alert topic and alarms.

locals {
  rotate_dimensions = [{ name = "package-functionname", value = "default-${huaweicloud_fgs_function.this["rotate"].name}" }]

  alarms = {
    api-errors = {
      description = "fedbridge answered with a 5xx. The log of the function has the cause."
      namespace   = "SYS.APIC"
      condition   = { metric = "req_count_5xx", operator = ">", value = 0, period = 300, count = 1 }
      resources = [
        for route in keys(local.routes) : [
          { name = "instance_id", value = local.gateway_id },
          { name = "api_id", value = huaweicloud_apig_api.route[route].id },
        ]
      ]
    }
    rotate-errors = {
      description = "A fedbridge rotation step failed. Run fedbridge keys status."
      namespace   = "SYS.FunctionGraph"
      condition   = { metric = "failcount", operator = ">", value = 0, period = 300, count = 1 }
      resources   = [local.rotate_dimensions]
    }
    rotate-silent = {
      description = "The fedbridge rotation has not run for two days."
      namespace   = "SYS.FunctionGraph"
      condition   = { metric = "count", operator = "<", value = 1, period = 86400, count = 2 }
      resources   = [local.rotate_dimensions]
    }
  }
}

resource "huaweicloud_lts_group" "this" {
  group_name  = var.name
  ttl_in_days = var.log_retention_days
}

resource "huaweicloud_lts_stream" "function" {
  for_each = local.functions

  group_id    = huaweicloud_lts_group.this.id
  stream_name = each.key
}

resource "huaweicloud_smn_topic" "alerts" {
  name = "${var.name}-alerts"
}

resource "huaweicloud_smn_subscription" "email" {
  count = var.alert_email == null ? 0 : 1

  topic_urn = huaweicloud_smn_topic.alerts.topic_urn
  protocol  = "email"
  endpoint  = var.alert_email
}

resource "huaweicloud_ces_alarmrule" "this" {
  for_each = local.alarms

  alarm_name        = "${var.name}-${each.key}"
  alarm_description = each.value.description
  alarm_type        = "MULTI_INSTANCE"

  metric {
    namespace = each.value.namespace
  }

  dynamic "resources" {
    for_each = each.value.resources

    content {
      dynamic "dimensions" {
        for_each = resources.value

        content {
          name  = dimensions.value.name
          value = dimensions.value.value
        }
      }
    }
  }

  condition {
    metric_name         = each.value.condition.metric
    filter              = "sum"
    comparison_operator = each.value.condition.operator
    value               = each.value.condition.value
    period              = each.value.condition.period
    count               = each.value.condition.count
  }

  alarm_actions {
    type              = "notification"
    notification_list = [huaweicloud_smn_topic.alerts.topic_urn]
  }
}
