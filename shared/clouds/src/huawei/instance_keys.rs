//! The temporary keys of a server's agency, or of a pod's identity.

use std::sync::Mutex;
use std::time::Duration;

use fedbridge_protocol::Timestamp;
use serde_json::{Value, json};

use super::credentials::Credentials;
use super::error::SetupError;
use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpError, HttpRequest, HttpResponse, Retry};
use crate::sync::lock;
use crate::variables::Variables;

pub const METADATA_URL: &str = "http://169.254.169.254";

/// They are asked for again this often, so that a change of the server's agency is noticed.
const FRESH_SECONDS: i64 = 300;
const RETRY_SECONDS: i64 = 10;
/// While the old keys work, a silent service must not cost a request its time.
const RENEWAL_TIME: Duration = Duration::from_secs(1);

pub struct InstanceKeys {
    http: HttpClient,
    source: Source,
    held: Mutex<Option<Held>>,
    /// Held by whoever fetches while there are no keys that work.
    fetching: tokio::sync::Mutex<()>,
}

enum Source {
    Server { url: String },
    Pod { url: String, token_file: String },
}

struct Held {
    credentials: Credentials,
    ends: Timestamp,
    renew_at: Timestamp,
}

impl InstanceKeys {
    /// A pod's identity comes before its node's agency, at `url`.
    pub fn new(http: HttpClient, url: &str, variables: &Variables) -> Self {
        let pod = [
            "HC_CONTAINER_CREDENTIALS_FULL_URI",
            "HC_CONTAINER_AUTHORIZATION_TOKEN_FILE",
        ];
        let source = match pod.map(|name| variables.get(name).map(String::from)) {
            [Some(url), Some(token_file)] => Source::Pod { url, token_file },
            _ => Source::Server {
                url: url.to_owned(),
            },
        };
        Self {
            http,
            source,
            held: Mutex::default(),
            fetching: tokio::sync::Mutex::default(),
        }
    }

    pub(super) async fn get(&self, deadline: Deadline) -> Result<Credentials, SetupError> {
        if let Some((old, is_due)) = self.working() {
            let soon = Deadline::after(RENEWAL_TIME.min(deadline.time_left() / 3));
            return Ok(if is_due {
                self.fetch(soon).await.unwrap_or(old)
            } else {
                old
            });
        }
        let waiting = tokio::time::timeout(deadline.time_left(), self.fetching.lock());
        let _turn = waiting
            .await
            .map_err(|_| SetupError::Instance(HttpError::Timeout.to_string()))?;
        match self.working() {
            Some((fetched, _)) => Ok(fetched),
            None => self.fetch(deadline).await,
        }
    }

    /// Keys that have not ended, and whether it is this caller's turn to renew them.
    fn working(&self) -> Option<(Credentials, bool)> {
        let (mut held, now) = (lock(&self.held), self.http.now());
        let held = held.as_mut().filter(|held| now < held.ends)?;
        let is_due = now >= held.renew_at;
        if is_due {
            held.renew_at = now + RETRY_SECONDS.min((held.ends - now) / 2);
        }
        Some((held.credentials.clone(), is_due))
    }

    async fn fetch(&self, deadline: Deadline) -> Result<Credentials, SetupError> {
        let answer = self
            .ask(deadline)
            .await
            .map_err(|error| SetupError::Instance(error.to_string()))?;
        if !answer.is_success() {
            return Err(SetupError::Instance(format!(
                "it answered {}",
                answer.status
            )));
        }
        let now = self.http.now();
        let (credentials, ends) = read(&answer.json())
            .filter(|(_, ends)| now < *ends)
            .ok_or_else(|| {
                SetupError::Instance("its answer has no keys that are still valid".into())
            })?;
        let renew_at = now + FRESH_SECONDS.min((ends - now) / 2);
        *lock(&self.held) = Some(Held {
            credentials: credentials.clone(),
            ends,
            renew_at,
        });
        Ok(credentials)
    }

    async fn ask(&self, deadline: Deadline) -> Result<HttpResponse, HttpError> {
        let send = async |request: HttpRequest| {
            self.http
                .send(deadline, Retry::Safe, &move || Ok(request.clone()))
                .await
        };
        match &self.source {
            Source::Pod { url, token_file } => {
                // The kubelet replaces it, so it is read each time.
                let token = std::fs::read_to_string(token_file)
                    .map_err(|error| HttpError::Unsendable(format!("{token_file}: {error}")))?;
                send(
                    HttpRequest::new("POST", url)?
                        .with("authorization", token.trim())
                        .json(&json!({})),
                )
                .await
            }
            Source::Server { url } => {
                let asking = HttpRequest::new("PUT", &format!("{url}/meta-data/latest/api/token"))?;
                let token = send(asking.with("x-metadata-token-ttl-seconds", "60")).await?;
                let mut request =
                    HttpRequest::new("GET", &format!("{url}/openstack/latest/securitykey"))?;
                // An older service has no tokens, and needs none.
                if token.is_success() {
                    request = request.with(
                        "x-metadata-token",
                        String::from_utf8_lossy(&token.body).trim(),
                    );
                }
                send(request).await
            }
        }
    }
}

/// Huawei's SDK takes each of these spellings from either source.
fn read(answer: &Value) -> Option<(Credentials, Timestamp)> {
    let keys = answer
        .get("credential")
        .or(answer.get("credentials"))
        .unwrap_or(answer);
    let field = |names: &[&str]| names.iter().find_map(|name| keys.get(name)?.as_str());
    let credentials = Credentials::AccessKey {
        access: field(&["access", "accessKeyId", "access_key_id"])?.to_owned(),
        secret: field(&["secret", "secretAccessKey", "secret_access_key"])?.into(),
        security_token: Some(field(&["securitytoken", "securityToken", "security_token"])?.into()),
        variables: &[],
    };
    Some((
        credentials,
        Timestamp::parse(field(&["expires_at", "expiration"])?)?,
    ))
}
