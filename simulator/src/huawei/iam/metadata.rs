//! Importing and reading an identity provider's metadata.

use serde_json::json;

use super::users::Role;
use super::{BAD_PARAMETER, NOT_FOUND, auth};
use crate::clock::zoneless_time;
use crate::crypto::stable_id;
use crate::huawei::Cloud;
use crate::huawei::api::{Answer, Refusal, ensure, no_such_api};
use crate::web::{self, Call};

pub(in crate::huawei) fn route(cloud: &mut Cloud, call: &Call, id: &str) -> Answer {
    let caller = auth::in_account(cloud, call)?;
    let verb = if call.method == "GET" { "get" } else { "create" };
    auth::permit(cloud, &caller, Role::SecurityAdministrator, &format!("iam:identityProviders:{verb}IDPMetadata"))?;
    let missing = |what| Refusal::new(404, NOT_FOUND, format!("Could not find {what}: {id}."));
    let provider = cloud.providers.get_mut(id).ok_or_else(|| missing("identity provider"))?;
    match call.method.as_str() {
        "GET" => {
            let upload = provider.upload.as_ref().ok_or_else(|| missing("metadata"))?;
            let answer = json!({
                "id": stable_id("metadata", id), "idp_id": id, "entity_id": upload.newest.entity_id,
                "protocol_id": "saml", "domain_id": cloud.account_id, "xaccount_type": "",
                "update_time": zoneless_time(upload.at), "data": upload.text,
            });
            Ok(web::json(200, &answer))
        }
        "POST" => {
            let body = super::body(call)?;
            body.text("xaccount_type")?;
            ensure(body.text("domain_id")? == cloud.account_id, 400, BAD_PARAMETER, "domain_id must be this account")?;
            let text = body.text("metadata")?;
            ensure(text.chars().count() <= 30_000, 400, BAD_PARAMETER, "metadata is over 30000 characters")?;
            let imported = provider.import(text, cloud.now, cloud.switches.metadata_delay_seconds);
            imported.map_err(|reason| Refusal::new(400, BAD_PARAMETER, reason))?;
            Ok(web::json(201, &json!({ "message": "Import metadata successful" })))
        }
        _ => Err(no_such_api()),
    }
}
