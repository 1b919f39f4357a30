//! The routes under `/_sim/`. `README.md` describes each.

use serde_json::{Value, json};

use super::iam::{access_keys, agencies, temporary, tokens, users};
use super::{Cloud, csms, federation, partner};
use crate::{Error, web};

pub(super) fn run(cloud: &mut Cloud, name: &str, input: Value) -> Result<Value, Error> {
    match name {
        "partner" => partner::configure(cloud, web::input(input)?),
        "customer" => partner::create_customer(cloud, web::input(input)?),
        "identity-provider" => federation::configure(cloud, web::input(input)?),
        "sp-certificate" => cloud.key.reissue(cloud.now, web::input(input)?),
        "user" => users::create(cloud, web::input(input)?),
        "access-key" => access_keys::add(cloud, web::input(input)?),
        "agency" => Ok(agencies::create(cloud, web::input(input)?)),
        "meeting-app" => Ok(cloud.meeting.create_app(web::input(input)?)),
        "function-credentials" => Ok(temporary::for_function(cloud, web::input(input)?)),

        "switches" => cloud.switches.set(input),
        "revoke-tokens" => Ok(tokens::revoke_all(cloud)),
        "fault" => cloud.faults.add(web::input(input)?),
        "clear-faults" => Ok(cloud.faults.clear()),

        "identity-providers" => Ok(federation::list(cloud)),
        "users" => Ok(users::list(cloud)),
        "meeting-apps" => Ok(cloud.meeting.list()),
        "secrets" => Ok(csms::dump(cloud)),
        "sign-ins" => Ok(json!(cloud.journal.sign_ins)),
        "refusals" => Ok(json!(cloud.journal.refusals)),
        "requests" => Ok(json!(cloud.journal.requests)),
        "calls" => Ok(json!(cloud.journal.calls)),
        "messages" => Ok(json!(cloud.journal.messages)),
        "clear-logs" => {
            cloud.journal = Default::default();
            Ok(json!({}))
        }
        _ => Err(Error(format!("there is no control {name:?}"))),
    }
}
