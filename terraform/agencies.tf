# Each function runs as an agency of its own.

locals {
  # Where `rotate` records its last run. No other function reads it, and `rotate` creates no other secret.
  run_record = ["rotation"]

  readable = {
    for name, function in local.functions : name => [
      for secret in concat(function.secrets, name == "rotate" ? local.run_record : []) : secret if secret != "redis" || local.uses_redis
    ]
  }

  secret_rights = {
    for name, secrets in local.readable : name => [
      { actions = ["csms:secretVersion:get", "csms:secretVersion:list"], secrets = secrets },
      # `pairwise` never changes, and only commands write `owner`.
      { actions = ["csms:secretVersion:create"], secrets = [for secret in secrets : secret if name == "rotate" && !contains(["pairwise", "owner"], secret)] },
      { actions = ["csms:secret:create"], secrets = name == "rotate" ? local.run_record : [] },
    ]
  }

  secret_statements = {
    for name, rights in local.secret_rights : name => [
      for right in rights : [
        # Short lists, since IAM caps the resources in one statement.
        for secrets in chunklist(right.secrets, var.limit_secrets ? 10 : 0) : merge(
          { Effect = "Allow", Action = right.actions },
          var.limit_secrets ? { Resource = [for secret in secrets : "CSMS:*:*:secretName:${var.secret_prefix}-${secret}"] } : {},
        )
      ]
    ]
  }

  # CSMS encrypts and decrypts with the caller's own rights in KMS.
  key_statements = {
    for name in keys(local.functions) : name => [merge(
      { Effect = "Allow", Action = concat(["kms:dek:decrypt"], name == "rotate" ? ["kms:dek:create"] : []) },
      length(var.kms_key_ids) > 0 ? { Resource = [for id in var.kms_key_ids : "KMS:*:*:KeyId:${id}"] } : {},
    )]
  }

  # Rotation makes the keys, so no ID is known here, and Huawei is not known to limit a right by a key's alias.
  signing_actions = {
    acs-post         = ["kms:cmk:sign"]
    federation-token = ["kms:cmk:sign"]
    rotate           = ["kms:cmk:sign", "kms:cmk:create", "kms:cmk:getPublicKey", "kms:cmk:list", "kms:cmk:update"]
  }
  signing_statements = {
    for name in keys(local.functions) : name => [
      for holder, actions in local.signing_actions : { Effect = "Allow", Action = actions } if var.enable_kms && holder == name
    ]
  }

  alert_statements = {
    for name in keys(local.functions) : name => (
      name == "rotate" && var.alert_kind == "smn" ? [{ Effect = "Allow", Action = ["smn:topic:publish", "smn:topic:list"] }] : []
    )
  }
}

resource "huaweicloud_identity_role" "function" {
  for_each = local.functions

  name        = "${var.name}-${each.key}"
  description = "What the fedbridge function ${each.key} may do"
  type        = "XA"
  policy = jsonencode({
    Version   = "1.1"
    Statement = flatten([local.secret_statements[each.key], local.key_statements[each.key], local.signing_statements[each.key], local.alert_statements[each.key]])
  })
}

resource "huaweicloud_identity_agency" "function" {
  for_each = local.functions

  name                   = "${var.name}-${each.key}"
  description            = "The fedbridge function ${each.key} runs as this agency"
  delegated_service_name = "op_svc_cff"
  all_resources_roles    = each.value.replay && local.uses_obs ? [huaweicloud_identity_role.replay[0].name] : null

  project_role {
    project = var.region
    roles   = [huaweicloud_identity_role.function[each.key].name]
  }
}

resource "huaweicloud_identity_role" "network" {
  count = length(local.attached) > 0 ? 1 : 0

  name        = "${var.name}-network"
  description = "Attach functions to a VPC"
  type        = "XA"
  policy = jsonencode({
    Version = "1.1"
    Statement = [{
      Effect = "Allow"
      # Huawei publishes two lists of what this takes. These are both.
      Action = [
        "vpc:ports:create", "vpc:ports:get", "vpc:ports:delete", "vpc:vpcs:get", "vpc:subnets:get",
        "vpc:securityGroups:get", "vpc:vips:delete",
      ]
    }]
  })
}

resource "huaweicloud_identity_agency" "network" {
  count = length(local.attached) > 0 ? 1 : 0

  name                   = "${var.name}-network"
  description            = "FunctionGraph attaches the fedbridge functions to their VPC as this agency"
  delegated_service_name = "op_svc_cff"

  project_role {
    project = var.region
    roles   = [huaweicloud_identity_role.network[0].name]
  }
}
