//! The routes under `/_sim/`. A singular name sets something up; a plural one lists.

use serde_json::{Value, json};

use super::{Cloud, federation, partner};
use crate::{Error, web};

pub(super) fn run(cloud: &mut Cloud, name: &str, input: Value) -> Result<Value, Error> {
    match name {
        "partner" => partner::configure(cloud, web::input(input)?),
        "customer" => partner::create_customer(cloud, web::input(input)?),
        "identity-provider" => federation::configure(cloud, web::input(input)?),
        "sp-certificate" => cloud.key.reissue(cloud.now, web::input(input)?),
        "switches" => cloud.switches.set(input),

        "identity-providers" => Ok(federation::list(cloud)),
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
