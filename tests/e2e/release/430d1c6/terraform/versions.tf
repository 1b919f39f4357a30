# fedbridge on FunctionGraph: see docs/guides/functiongraph.md. No secret is a resource here: `fedbridge keys` creates them,
# so that none enters the state, no apply can reset one, and a destroy keeps them.

terraform {
  required_version = ">= 1.5"

  required_providers {
    huaweicloud = {
      source  = "huaweicloud/huaweicloud"
      version = "1.97.1"
    }
  }
}

provider "huaweicloud" {
  region = var.region
  # Replace a resource that cannot be updated, such as a certificate's binding. Without this the plan is refused.
  enable_force_new = true
}
