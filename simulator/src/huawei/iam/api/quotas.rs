//! IAM's default quotas.

use serde_json::{Value, json};

use super::body::administrator;
use crate::huawei::api::{ApiError, ApiResult, ensure};
use crate::huawei::context::Context;
use crate::huawei::federation::Federation;
use crate::huawei::iam::state::Iam;
use crate::web::{self, Request};

const QUOTAS: [(&str, usize); 6] = [
    ("agency", 50),
    ("group", 20),
    ("idp", 10),
    ("mapping", 10),
    ("policy", 200),
    ("user", 50),
];

pub(super) fn show(
    iam: &mut Iam,
    federation: &Federation,
    context: &Context,
    request: &Request,
) -> ApiResult {
    administrator(iam, context, request)?;
    let used = |kind| match kind {
        "agency" => iam.agencies.own(context).count(),
        "group" => iam.directory.groups.len(),
        "idp" => federation.providers.len(),
        "mapping" => rules_in(federation.mappings.values()),
        "policy" => iam.directory.custom_policies.len(),
        _ => iam.users.describe_all().count(),
    };
    let resources =
        QUOTAS.map(|(kind, quota)| json!({"type": kind, "quota": quota, "used": used(kind)}));
    Ok(web::json(200, &json!({"quotas": {"resources": resources}})))
}

/// `count` is how many there would be.
pub(super) fn require_room(kind: &str, count: usize) -> Result<(), ApiError> {
    let fits = QUOTAS
        .iter()
        .all(|(own, quota)| *own != kind || count <= *quota);
    ensure(
        fits,
        409,
        "IAM.1115",
        &format!("the quota {kind} is used up"),
    )
}

/// The quota `mapping` is on the rules of all mappings together.
pub(super) fn rules_in<'a>(mappings: impl Iterator<Item = &'a Value>) -> usize {
    mappings.filter_map(Value::as_array).map(Vec::len).sum()
}
