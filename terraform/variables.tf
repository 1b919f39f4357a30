# `fedbridge package` writes these to dist/fedbridge.tfvars.json.

variable "public_url" {
  description = "Where browsers reach fedbridge. Its host becomes the gateway's custom domain."
  type        = string
  default     = ""
  nullable    = false

  validation {
    condition     = can(regex("^https://[a-z0-9.-]+/?$", var.public_url))
    error_message = "Set public_url in fedbridge.toml to https:// and a lower-case host name of your own, and package again. This module serves no path or port."
  }
}

variable "secret_prefix" {
  description = "Secrets are named {prefix}-{name}."
  type        = string
  default     = "fedbridge"

  validation {
    condition     = can(regex("^[A-Za-z0-9_-]+$", var.secret_prefix))
    error_message = "The secret_prefix must be letters, digits, hyphens and underscores."
  }
}

variable "enable_saml" {
  description = "Whether the settings have an app."
  type        = bool
  default     = true
}

variable "enable_meeting" {
  description = "Whether the settings have [meeting]."
  type        = bool
  default     = false
}

variable "enable_broker" {
  description = "Whether the settings have [broker]."
  type        = bool
  default     = false
}

variable "enable_customers" {
  description = "Whether an app has customers = true."
  type        = bool
  default     = false
}

variable "enable_domain_file" {
  description = "Route the file that a source's `domain_file` names."
  type        = bool
  default     = false
}

variable "enable_kms" {
  description = "Whether the settings have [kms], or an app whose signer is kms."
  type        = bool
  default     = false
}

variable "token_apps" {
  description = "The apps that have token_metadata."
  type        = list(string)
  default     = []

  validation {
    condition     = alltrue([for app in var.token_apps : can(regex("^[a-z0-9_-]{1,32}$", app))])
    error_message = "Each of token_apps must be an app's name."
  }
}

variable "alert_kind" {
  description = "Where rotation alerts go. With webhook, the settings name a webhook or a chat robot."
  type        = string
  default     = "smn"

  validation {
    condition     = contains(["smn", "webhook"], var.alert_kind)
    error_message = "The alert_kind must be smn or webhook."
  }
}

variable "replay_store" {
  description = "Where used tickets are marked: redis or obs."
  type        = string
  default     = "redis"
  nullable    = false

  validation {
    condition     = contains(["redis", "obs"], var.replay_store)
    error_message = "The replay_store must be redis or obs."
  }
}

variable "replay_bucket" {
  description = "With obs, the name of the bucket to make."
  type        = string
  default     = null

  validation {
    condition     = var.replay_bucket == null || can(regex("^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$", var.replay_bucket))
    error_message = "The replay_bucket must be 3 to 63 lower-case letters, digits and inner hyphens. A dot would not match OBS's TLS certificate."
  }
}

# These are yours to choose.

variable "region" {
  description = "The region of the functions and of the secrets, such as cn-north-4."
  type        = string
}

variable "probe_bucket" {
  description = "Look among the account's buckets for replay_bucket, which fails if any of them is closed to you. `fedbridge deploy` asks OBS itself."
  type        = bool
  default     = true
  nullable    = false
}

variable "name" {
  description = "Starts every resource's name. Agencies span regions, so each deployment in an account needs its own."
  type        = string
  default     = "fedbridge"

  validation {
    condition     = can(regex("^[a-z][a-z0-9-]{2,23}$", var.name))
    error_message = "The name must be 3 to 24 lower-case letters, digits and hyphens, starting with a letter."
  }
}

variable "dist_dir" {
  description = "The folder with the zips. The default is dist/ beside this module."
  type        = string
  default     = null
}

variable "alert_email" {
  description = "An address to subscribe to the alert topic."
  type        = string
  default     = null
}

variable "apig_instance_id" {
  description = "A dedicated gateway to use. Without it, a new one is bought."
  type        = string
  default     = null
}

variable "certificate_id" {
  description = "The custom domain's certificate, as uploaded to the gateway. Its private key never passes through Terraform."
  type        = string
  default     = null
}

variable "existing_redis" {
  description = "A Redis to use, and a subnet that reaches both it and the internet. Without it, a new one is bought, with a NAT gateway."
  type        = object({ url = string, vpc_id = string, subnet_id = string })
  default     = null

  validation {
    condition     = var.existing_redis == null || can(regex("^rediss?://([^:@/]+@)?[^:@/?#]+(:[0-9]+)?(/[0-9]+)?$", var.existing_redis.url))
    error_message = "The url must be redis[s]://[user@]host[:port][/db], with no password: store that with `fedbridge keys set redis`."
  }
}

variable "redis_version" {
  description = "The version of a new Redis."
  type        = string
  default     = "5.0"
}

variable "redis_gb" {
  description = "The size of a new Redis."
  type        = number
  default     = 0.125
}

variable "fixed_address" {
  description = "Functions that call out from one address, for an account that allows API calls only from listed ones."
  type        = set(string)
  default     = []
  nullable    = false

  validation {
    condition = length(setsubtract(var.fixed_address, [
      "saml-login", "acs-post", "meeting-signature", "federation-url", "federation-token", "customer", "rotate",
    ])) == 0
    error_message = "Each of fixed_address must be a function's name, such as rotate or federation-url."
  }
}

variable "availability_zones" {
  description = "Zones for a new gateway and a new Redis. The default is the first two in which each is sold."
  type        = list(string)
  default     = null
}

variable "vpc_cidr" {
  description = "The address range of a new VPC."
  type        = string
  default     = "192.168.0.0/22"
}

variable "memory_mb" {
  description = "Each function's memory. Its share of a processor grows with this."
  type        = number
  default     = 128
  nullable    = false

  validation {
    condition     = contains([128, 256, 512, 768, 1024, 1280, 1536, 1792, 2048, 2560, 3072, 3584, 4096], var.memory_mb)
    error_message = "The memory_mb must be 128, a multiple of 256 up to 2048, or a multiple of 512 up to 4096."
  }
}

variable "requests_per_second" {
  description = "The rate limit of each route."
  type        = number
  default     = 50
}

variable "log_retention_days" {
  description = "How long logs, and so audit lines, are kept."
  type        = number
  default     = 30
}

variable "restart" {
  description = "Any new value restarts every function, which drops the keys that it has cached."
  type        = string
  default     = "0"
  nullable    = false
}

variable "kms_key_ids" {
  description = "The KMS keys that protect the secrets. Without any, the functions may use every key in the region."
  type        = list(string)
  default     = []
  nullable    = false

  validation {
    condition     = length(var.kms_key_ids) <= 10 && alltrue([for id in var.kms_key_ids : can(regex("^[0-9a-z]{8}(-[0-9a-z]{4}){3}-[0-9a-z]{12}$", id))])
    error_message = "The kms_key_ids must be at most ten IDs of keys, and not their aliases."
  }
}

variable "limit_secrets" {
  description = "Name each function's secrets in its policy. With false, every function can read every CSMS secret in the region."
  type        = bool
  default     = true
}
