//! Huawei's CSMS, which numbers versions in order and has no compare-and-set.
//!
//! So each value that we write says in `follows` which version was the newest when we read. It counts only if it got
//! the very next number. Of two writers the earlier wins, and the loser's version is passed over by every reader, even
//! if the loser dies before it finds out.

use async_trait::async_trait;
use serde_json::{Map, Value, json};

use super::{Store, Stored};
use crate::runtime::Call;
use crate::runtime::huawei::{self, Answer, HuaweiError};
use crate::runtime::net::{Outgoing, Retry};
use crate::text;

const FOLLOWS: &str = "follows";
/// CSMS keeps this many versions. Whether the next one drops the oldest or is refused is unconfirmed.
const KEPT_VERSIONS: u64 = 20;
/// More writes than any one rotation needs after its point of no return.
const ROOM: u64 = 6;

pub(super) struct Csms(pub(super) String);

struct Version {
    number: u64,
    value: String,
    counts: bool,
}

#[async_trait]
impl Store for Csms {
    async fn read(&self, call: &Call<'_>, name: &str) -> Result<Option<Stored>, String> {
        let newest = self.newest(call, name).await?;
        Ok(newest.map(|(last, version)| Stored { value: version.value.into(), revision: last.to_string() }))
    }

    async fn write(&self, call: &Call<'_>, name: &str, value: &str, over: Option<&str>) -> Result<bool, String> {
        let Some(last) = over.and_then(|revision| revision.parse().ok()) else {
            let body = json!({"name": name, "secret_string": value, "description": "A fedbridge key ring"});
            return match self.send(call, "POST", "", Some(&body)).await {
                Ok(_) => Ok(true),
                // The code for a duplicate name is unconfirmed, so we look.
                Err(error) => self.newest(call, name).await?.map(|_| false).ok_or(error.to_string()),
            };
        };
        if self.append(call, name, value, last).await? {
            return Ok(true);
        }
        // The service may delete a version that has lost its stage, so the winner is copied back to the top.
        if let Some((last, version)) = self.newest(call, name).await?.filter(|(last, version)| version.number < *last) {
            self.append(call, name, &version.value, last).await?;
        }
        Ok(false)
    }

    async fn make_room(&self, call: &Call<'_>, name: &str) -> Result<(), String> {
        // Near the limit, copies are written until one has passed it, which shows that the service makes room itself.
        for _ in 0..=ROOM {
            match self.newest(call, name).await? {
                Some((last, version)) if last <= KEPT_VERSIONS && last + ROOM > KEPT_VERSIONS => {
                    self.append(call, name, &version.value, last).await?;
                }
                _ => return Ok(()),
            }
        }
        Err("its versions did not advance".into())
    }

    fn locate(&self, name: &str) -> String {
        format!("the secret {name} in CSMS")
    }
}

impl Csms {
    /// The last version's number, and the newest version that counts.
    async fn newest(&self, call: &Call<'_>, name: &str) -> Result<Option<(u64, Version)>, String> {
        let mut version = match self.version(call, name, "latest").await {
            Err(error) if error.has_code(&["CSMS.0005", "CSMS.0106"]) => return Ok(None),
            // The gateway's own 404 means a wrong endpoint or project, and no missing secret.
            Err(error) if error.status() == Some(404) && !error.has_code(&["APIGW.0101", "APIG.0101"]) => {
                return Ok(None);
            }
            outcome => outcome.map_err(|error| error.to_string())?,
        };
        let last = version.number;
        for number in (1..last).rev().take(KEPT_VERSIONS as usize) {
            if version.counts {
                break;
            }
            version = self.version(call, name, &format!("v{number}")).await.map_err(|error| error.to_string())?;
        }
        if version.counts { Ok(Some((last, version))) } else { Err("none of its versions counts".into()) }
    }

    async fn version(&self, call: &Call<'_>, name: &str, id: &str) -> Result<Version, HuaweiError> {
        let answer = self.send(call, "GET", &format!("/{name}/versions/{id}"), None).await?;
        let (number, text) = (number(&answer, "/version/version_metadata/id")?, answer.text("/version/secret_string")?);
        let mut fields: Map<String, Value> = serde_json::from_str(text).unwrap_or_default();
        Ok(match fields.remove(FOLLOWS) {
            // A first version races with nothing, even when it was copied from another secret.
            Some(follows) => Version {
                number,
                counts: number == 1 || follows == number - 1,
                value: Value::Object(fields).to_string(),
            },
            None => Version { number, counts: true, value: text.to_owned() },
        })
    }

    async fn append(&self, call: &Call<'_>, name: &str, value: &str, last: u64) -> Result<bool, String> {
        let mut fields: Map<String, Value> =
            serde_json::from_str(value).map_err(|_| "the value is not a JSON object")?;
        fields.insert(FOLLOWS.into(), last.into());
        let body = json!({"secret_string": Value::Object(fields).to_string()});
        let answer = self.send(call, "POST", &format!("/{name}/versions"), Some(&body)).await;
        let written =
            answer.and_then(|answer| number(&answer, "/version_metadata/id")).map_err(|error| error.to_string())?;
        Ok(written - 1 == last)
    }

    async fn send(
        &self,
        call: &Call<'_>,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Answer, HuaweiError> {
        let (credentials, project) = (
            call.huawei_credentials().map_err(HuaweiError::Setup)?,
            call.huawei_project().map_err(HuaweiError::Setup)?,
        );
        let build = || {
            let request = Outgoing::new(method, &format!("{}/v1/{}/secrets{path}", self.0, text::percent(project)))?;
            Ok(body.into_iter().fold(request.with("x-project-id", project), Outgoing::json))
        };
        // A repeated write would make a second version; the caller reads first and then decides.
        huawei::send(call, "CSMS", &credentials, if body.is_some() { Retry::IfUnheard } else { Retry::Safe }, &build)
            .await
    }
}

fn number(answer: &Answer, pointer: &'static str) -> Result<u64, HuaweiError> {
    let number = answer.text(pointer)?.strip_prefix('v').and_then(|digits| digits.parse().ok());
    number.filter(|&number| number > 0).ok_or_else(|| answer.lacks(pointer))
}
