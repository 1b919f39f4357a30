# Each function runs as an agency of its own.

locals {
  read_actions = ["csms:secretVersion:get", "csms:secretVersion:list"]

  secret_statements = {
    for name, function in local.functions : name => [
      # Short lists, since IAM caps the resources in one statement.
      for secrets in chunklist(var.limit_secrets ? function.secrets : ["*"], 10) : merge(
        { Effect = "Allow", Action = concat(local.read_actions, name == "rotate" ? ["csms:secretVersion:create"] : []) },
        var.limit_secrets ? { Resource = [for secret in secrets : "CSMS:*:*:secretName:${var.secret_prefix}-${secret}"] } : {},
      )
    ]
  }

  # CSMS encrypts and decrypts with the caller's own rights in KMS.
  key_statements = {
    for name in keys(local.functions) : name => [
      { Effect = "Allow", Action = concat(["kms:dek:decrypt"], name == "rotate" ? ["kms:dek:create"] : []) },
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
    Statement = flatten([local.secret_statements[each.key], local.key_statements[each.key], local.alert_statements[each.key]])
  })
}

resource "huaweicloud_identity_agency" "function" {
  for_each = local.functions

  name                   = "${var.name}-${each.key}"
  description            = "The fedbridge function ${each.key} runs as this agency"
  delegated_service_name = "op_svc_cff"

  project_role {
    project = var.region
    roles   = [huaweicloud_identity_role.function[each.key].name]
  }
}

resource "huaweicloud_identity_role" "network" {
  count = local.needs_replay ? 1 : 0

  name        = "${var.name}-network"
  description = "Attach functions to a VPC"
  type        = "XA"
  policy = jsonencode({
    Version = "1.1"
    Statement = [{
      Effect = "Allow"
      Action = ["vpc:ports:create", "vpc:ports:get", "vpc:ports:delete", "vpc:vpcs:get", "vpc:subnets:get"]
    }]
  })
}

resource "huaweicloud_identity_agency" "network" {
  count = local.needs_replay ? 1 : 0

  name                   = "${var.name}-network"
  description            = "FunctionGraph attaches the fedbridge functions to their VPC as this agency"
  delegated_service_name = "op_svc_cff"

  project_role {
    project = var.region
    roles   = [huaweicloud_identity_role.network[0].name]
  }
}
