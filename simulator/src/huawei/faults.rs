//! Failures that a test orders in advance.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::require;
use crate::web::{self, Call, Response, WithHeader};
use crate::{Error, NetworkFault};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Status,
    Nonsense,
    Huge,
    Stall,
    Drop,
    DropAnswer,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fault {
    kind: Kind,
    method: Option<String>,
    #[serde(default)]
    path: String,
    #[serde(default)]
    skip: u32,
    times: Option<u32>,
    status: Option<u16>,
    body: Option<String>,
    bytes: Option<usize>,
    ms: Option<u64>,
}

#[derive(Default)]
pub(super) struct Faults(Vec<Fault>);

impl Faults {
    pub(super) fn add(&mut self, fault: Fault) -> Result<Value, Error> {
        require(fault.times != Some(0), "times must be 1 or more").map_err(Error)?;
        require(fault.status.is_none_or(|it| (200..600).contains(&it)), "status must be 200 to 599").map_err(Error)?;
        self.0.push(fault);
        Ok(json!({}))
    }

    /// Removes all faults, and tells how many had not run out.
    pub(super) fn clear(&mut self) -> Value {
        json!({ "cleared": self.0.drain(..).count() })
    }

    /// The earliest fault that is due for `call`.
    pub(super) fn take(&mut self, call: &Call) -> Option<Fault> {
        let matches = |fault: &&mut Fault| {
            call.path.starts_with(&fault.path) && fault.method.as_ref().is_none_or(|method| *method == call.method)
        };
        let due = self.0.iter_mut().filter(matches).find_map(|fault| {
            if fault.skip > 0 {
                fault.skip -= 1;
                return None;
            }
            fault.times = fault.times.map(|times| times - 1);
            Some(fault.clone())
        });
        self.0.retain(|fault| fault.times != Some(0));
        due
    }
}

impl Fault {
    /// `perform` carries the call out, for the kinds that let it through.
    pub(super) fn apply(self, perform: impl FnOnce() -> Response) -> Response {
        let dropped = || marked(web::reply(502, "text/plain", ""), NetworkFault::Drop);
        let status = self.status.unwrap_or(200);
        match self.kind {
            Kind::Status => failure(self.status.unwrap_or(500), self.body),
            Kind::Nonsense => web::reply(status, "text/html", self.body.unwrap_or("<html>Back soon".into())),
            Kind::Huge => web::json(status, &json!({ "padding": "x".repeat(self.bytes.unwrap_or(16 << 20)) })),
            Kind::Stall => marked(perform(), NetworkFault::Stall(Duration::from_millis(self.ms.unwrap_or(60_000)))),
            Kind::Drop => dropped(),
            Kind::DropAnswer => {
                perform();
                dropped()
            }
        }
    }
}

fn marked(mut response: Response, fault: NetworkFault) -> Response {
    response.extensions_mut().insert(fault);
    response
}

fn failure(status: u16, body: Option<String>) -> Response {
    let code = if status == 429 { "APIGW.0308" } else { "APIGW.0201" };
    let body = body.unwrap_or_else(|| json!({ "error_code": code, "error_msg": "A simulated fault" }).to_string());
    let response = web::reply(status, "application/json", body);
    // A client that follows the redirect gives itself away in the log of requests.
    if response.status().is_redirection() { response.with("location", "/v3/redirected") } else { response }
}
