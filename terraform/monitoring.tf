# Logs, the alert topic and alarms.

locals {
  silent_hours      = 5
  rotate_dimensions = [{ name = "package-functionname", value = "default-${huaweicloud_fgs_function.this["rotate"].name}" }]

  # The provider reads back ten of an alarm's resources, and would write the others again at each apply.
  api_alarms = {
    for index, routes in chunklist(keys(local.routes), 10) : "api-errors-${index + 1}" => {
      description = "fedbridge answered with a 5xx. The log of the function has the cause."
      namespace   = "SYS.APIC"
      condition   = { metric = "req_count_5xx", operator = ">=", value = 1, period = 300, count = 1 }
      resources = [
        for route in routes : [
          { name = "instance_id", value = local.gateway_id },
          { name = "api_id", value = huaweicloud_apig_api.route[route].id },
        ]
      ]
    }
  }

  # The provider leaves a value of 0 out of its request, so none is 0.
  rotate_alarms = {
    rotate-errors = {
      description = "A fedbridge rotation step failed. Run fedbridge keys status."
      namespace   = "SYS.FunctionGraph"
      condition   = { metric = "failcount", operator = ">=", value = 1, period = 3600, count = 1 }
      resources   = [local.rotate_dimensions]
    }
    rotate-silent = {
      description = "The fedbridge rotation has not run for ${local.silent_hours} hours."
      namespace   = "SYS.FunctionGraph"
      condition   = { metric = "count", operator = "<", value = 1, period = 3600, count = local.silent_hours }
      resources   = [local.rotate_dimensions]
    }
  }
}

resource "huaweicloud_lts_group" "this" {
  group_name  = var.name
  ttl_in_days = var.log_retention_days
}

# Also for a flow that is off, so that turning one off keeps its audit lines.
resource "huaweicloud_lts_stream" "function" {
  for_each = local.catalog

  group_id    = huaweicloud_lts_group.this.id
  stream_name = each.key
}

# SMN answers the creation of a topic that exists with success, so a second deployment of this name would take it over.
# It therefore comes after those whose names Huawei gives out once.
resource "huaweicloud_smn_topic" "alerts" {
  name = "${var.name}-alerts"

  depends_on = [huaweicloud_lts_group.this, huaweicloud_identity_agency.function, huaweicloud_obs_bucket.replay]
}

resource "huaweicloud_smn_subscription" "email" {
  count = var.alert_email == null ? 0 : 1

  topic_urn = huaweicloud_smn_topic.alerts.topic_urn
  protocol  = "email"
  endpoint  = var.alert_email
}

resource "huaweicloud_ces_alarmrule" "this" {
  for_each = merge(local.api_alarms, local.rotate_alarms)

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
    # The default. Left out, it shows as a change in every plan.
    alarm_level = 2
  }

  alarm_actions {
    type              = "notification"
    notification_list = [huaweicloud_smn_topic.alerts.topic_urn]
  }

  ok_actions {
    type              = "notification"
    notification_list = [huaweicloud_smn_topic.alerts.topic_urn]
  }

  # The server may fill it in, and these alarms hold all day.
  lifecycle {
    ignore_changes = [effective_timezone]
  }
}

# A function that never runs may have no metric at all, and then Cloud Eye's alarm stays quiet. This one counts lines.
resource "huaweicloud_lts_keywords_alarm_rule" "rotate_silent" {
  name                        = "${var.name}-rotate-silent"
  description                 = "The fedbridge rotation has not logged a run for ${local.silent_hours} hours."
  alarm_level                 = "MAJOR"
  send_notifications          = true
  send_recovery_notifications = true
  notification_frequency      = 360

  keywords_requests {
    log_group_id           = huaweicloud_lts_group.this.id
    log_stream_id          = huaweicloud_lts_stream.function["rotate"].id
    keywords               = "rotation_run"
    condition              = "<"
    number                 = 1
    search_time_range      = local.silent_hours
    search_time_range_unit = "hour"
  }

  frequency {
    type = "HOURLY"
  }

  notification_save_rule {
    template_name = "keywords_template"
    user_name     = var.name
    language      = "en-us"

    topics {
      name      = huaweicloud_smn_topic.alerts.name
      topic_urn = huaweicloud_smn_topic.alerts.topic_urn
    }
  }
}
