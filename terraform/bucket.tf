# The replay store, if it is OBS.

locals {
  # Also while no flow writes marks: an empty bucket is free, and a name that is given up may be taken.
  uses_obs = var.replay_store == "obs"
  # A precondition below refuses the empty name.
  bucket = var.replay_bucket == null ? "" : var.replay_bucket
}

data "huaweicloud_obs_buckets" "existing" {
  count = local.uses_obs && var.probe_bucket ? 1 : 0

  bucket = local.bucket
}

# OBS answers the creation of a bucket that the account already has with success. The module would then take that
# bucket over, and a destroy would empty it. So this remembers whether the name was free when it was chosen.
resource "terraform_data" "bucket_was_free" {
  count = local.uses_obs ? 1 : 0

  input            = length(flatten(data.huaweicloud_obs_buckets.existing[*].buckets)) == 0
  triggers_replace = local.bucket

  lifecycle {
    ignore_changes = [input]

    precondition {
      condition     = local.bucket != ""
      error_message = "OBS needs replay_bucket. Set bucket under [replay] in fedbridge.toml, and package again."
    }

    postcondition {
      condition     = self.input
      error_message = "The account already has a bucket named ${local.bucket}. The marks need a new bucket of their own: choose another name under [replay]."
    }
  }
}

resource "huaweicloud_obs_bucket" "replay" {
  count = local.uses_obs ? 1 : 0

  bucket        = local.bucket
  acl           = "private"
  storage_class = "STANDARD"
  versioning    = false
  force_destroy = true

  # Longer than any ticket or token lives.
  lifecycle_rule {
    name    = "expire-marks"
    enabled = true

    expiration {
      days = 2
    }
  }

  depends_on = [terraform_data.bucket_was_free]
}

# OBS is a global service, so its right cannot share a policy with the regional ones. An append needs PutObject.
resource "huaweicloud_identity_role" "replay" {
  count = local.uses_obs ? 1 : 0

  name        = "${var.name}-replay"
  description = "Write the replay marks of fedbridge"
  type        = "AX"
  policy = jsonencode({
    Version = "1.1"
    Statement = [{
      Effect   = "Allow"
      Action   = ["obs:object:PutObject"]
      Resource = ["OBS:*:*:object:${local.bucket}/${var.secret_prefix}/*"]
    }]
  })

  # So that the agencies give the policy up before it is deleted. IAM may refuse to delete one that is in use.
  lifecycle {
    create_before_destroy = true
  }
}
