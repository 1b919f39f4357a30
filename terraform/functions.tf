locals {
  # What each function serves and may read. `replay` marks those that write to the replay store.
  catalog = {
    saml-login = {
      enabled = var.enable_saml
      replay  = false
      secrets = ["ticket", "webhook"]
      routes = {
        "/saml/{app}/login"  = ["GET", "POST"]
        "/saml/{app}/start"  = ["GET"]
        "/saml/{app}/logout" = ["GET", "POST"]
        "/saml/{app}/bind"   = ["POST"]
      }
    }
    acs-post = {
      enabled = var.enable_saml
      replay  = true
      secrets = ["ticket", "handoff", "oidc", "login", "login-*", "redis", "pairwise", "saml-*"]
      routes = {
        "/saml/post"           = ["GET", "POST"]
        "/saml/{app}/metadata" = ["GET"]
      }
    }
    meeting-signature = {
      enabled = var.enable_meeting
      replay  = false
      secrets = ["handoff", "meeting"]
      routes = {
        "/meeting/signature" = ["POST", "OPTIONS"]
        "/meeting/token"     = ["POST", "OPTIONS"]
      }
    }
    federation-url = {
      enabled = var.enable_broker
      replay  = true
      secrets = ["grant", "handoff", "oidc", "login", "login-*", "redis", "broker"]
      routes = {
        "/federation/login"    = ["GET"]
        "/federation/callback" = ["GET", "POST"]
        "/federation/agencies" = ["GET", "OPTIONS"]
        "/federation/url"      = ["POST", "OPTIONS"]

        "/federation/credentials/authorize" = ["GET"]
        "/federation/credentials/redeem"    = ["POST"]
        "/federation/terminal"              = ["POST"]
        "/federation/credentials"           = ["POST"]
      }
    }
    federation-token = {
      enabled = length(var.token_apps) > 0
      replay  = true
      secrets = concat(["grant", "handoff", "oidc", "login", "login-*", "redis"], [for app in var.token_apps : "saml-${app}"])
      routes = {
        "/federation/token"           = ["POST", "OPTIONS"]
        "/federation/token/authorize" = ["GET"]
        "/federation/token/callback"  = ["GET", "POST"]
        "/federation/token/redeem"    = ["POST"]
      }
    }
    customer = {
      enabled = var.enable_customers
      replay  = false
      secrets = ["handoff", "partner-api"]
      routes = {
        "/customers/{app}" = ["GET", "POST", "OPTIONS"]
      }
    }
    rotate = {
      enabled = true
      replay  = false
      secrets = [
        "ticket", "grant", "pairwise", "saml-*", "handoff", "oidc", "redis", "webhook", "meeting", "broker",
        "login", "login-*", "iam-admin", "partner-api", "alert", "owner",
      ]
      routes = {}
    }
  }

  functions       = { for name, function in local.catalog : name => function if function.enabled }
  needs_replay    = anytrue([for function in local.functions : function.replay])
  public_url      = trimsuffix(var.public_url, "/")
  dist_dir        = coalesce(var.dist_dir, "${path.module}/../dist")
  request_seconds = 10

  overrides = {
    FEDBRIDGE_PUBLIC_URL              = local.public_url
    FEDBRIDGE_SECRETS__STORE          = "csms"
    FEDBRIDGE_SECRETS__PREFIX         = var.secret_prefix
    FEDBRIDGE_SECRETS__REGION         = var.region
    FEDBRIDGE_REPLAY__STORE           = local.uses_obs ? "obs" : local.uses_redis ? "redis" : "none"
    FEDBRIDGE_REPLAY__BUCKET          = local.uses_obs ? huaweicloud_obs_bucket.replay[0].bucket : null
    FEDBRIDGE_REPLAY__REGION          = local.uses_obs ? var.region : null
    FEDBRIDGE_REPLAY__URL             = local.redis_url
    FEDBRIDGE_REPLAY__ALLOW_PLAINTEXT = local.uses_redis ? tostring(startswith(local.redis_url, "redis://")) : null
    FEDBRIDGE_ALERTS__KIND            = var.alert_kind == "smn" ? "smn" : null
    FEDBRIDGE_ALERTS__TOPIC           = var.alert_kind == "smn" ? huaweicloud_smn_topic.alerts.topic_urn : null
    # No function reads this. A change to it makes the platform start new instances.
    RESTART = var.restart
  }
}

resource "terraform_data" "subnet" {
  for_each = local.functions

  input = contains(local.attached, each.key) ? local.network.subnet_id : "none"
}

resource "huaweicloud_fgs_function" "this" {
  for_each = local.functions

  name                  = "${var.name}-${each.key}"
  app                   = "default"
  functiongraph_version = "v2"
  runtime               = "Custom"
  handler               = "bootstrap"
  code_type             = "zip"
  code_filename         = "${each.key}.zip"
  func_code             = filebase64("${local.dist_dir}/${each.key}.zip")
  memory_size           = var.memory_mb
  timeout               = each.key == "rotate" ? 300 : local.request_seconds
  max_instance_num      = each.key == "rotate" ? "1" : null
  user_data             = jsonencode({ for name, value in local.overrides : name => value if value != null })

  # The platform joins the VPC as `agency`. The code runs as `app_agency`, whose keys arrive with each event.
  agency                = contains(local.attached, each.key) ? huaweicloud_identity_agency.network[0].name : huaweicloud_identity_agency.function[each.key].name
  app_agency            = huaweicloud_identity_agency.function[each.key].name
  enable_auth_in_header = true
  vpc_id                = contains(local.attached, each.key) ? local.network.vpc_id : null
  network_id            = contains(local.attached, each.key) ? local.network.subnet_id : null

  enable_lts_log  = true
  log_group_id    = huaweicloud_lts_group.this.id
  log_group_name  = huaweicloud_lts_group.this.group_name
  log_stream_id   = huaweicloud_lts_stream.function[each.key].id
  log_stream_name = huaweicloud_lts_stream.function[each.key].stream_name

  # A function leaves its subnet only by being replaced. Terraform would delete the subnet before it updated the
  # function, and the provider's update does not say "no VPC". The second trigger sees a switch to OBS in a state
  # that does not hold the first.
  lifecycle {
    # When one of these differs, as after an upload in the console, the provider uploads its hash of the zip as the code.
    ignore_changes       = [code_filename, code_type, code_url, depend_list]
    replace_triggered_by = [terraform_data.subnet[each.key], huaweicloud_identity_agency.function[each.key].all_resources_roles]
  }
}

# A timer's call may not be retried, so the next run is what finishes a step that was cut short.
resource "huaweicloud_fgs_function_trigger" "hourly" {
  function_urn = trimsuffix(huaweicloud_fgs_function.this["rotate"].urn, ":latest")
  type         = "TIMER"
  # The provider compares this text with the server's, so it has every field that the server fills in.
  event_data = jsonencode({
    name           = "hourly"
    schedule_type  = "Cron"
    schedule       = "0 17 * * * ?"
    sync_execution = false
    user_event     = "rotate"
  })
}
