//! OBS, Huawei's object store. One call is needed: the append that creates an object.

use std::sync::{Arc, Mutex};

use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::text::{base64, loggable};
use fedbridge_protocol::{Timestamp, crypto};

use super::credentials::Credentials;
use super::error::{HuaweiError, SetupError};
use super::iam::Iam;
use super::iam::tokens::{self, IamToken};
use super::own_credentials::OwnCredentials;
use crate::deadline::Deadline;
use crate::http::{HttpError, HttpRequest, HttpResponse, Retry};
use crate::preconnect::Connecting;
use crate::sync::lock;

/// Not empty, since an empty object would take a second append at position 0.
const CONTENT: &str = "1";
const CONTENT_TYPE: &str = "text/plain";
/// Keys from a token live at least 15 minutes.
const KEY_SECONDS: i64 = 600;

#[derive(Debug, thiserror::Error)]
pub enum ObsError {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(
        "the function was given only an IAM token, which OBS does not take, and {0}; if that \
         lasts, use the replay store redis"
    )]
    OnlyToken(HuaweiError),
    #[error("OBS answered {status} {code} (request {request_id}); {}", cure(*status, code))]
    Refused {
        status: u16,
        code: String,
        request_id: String,
    },
}

pub struct Bucket {
    name: String,
    url: String,
    credentials: Arc<OwnCredentials>,
    iam: Iam,
    /// The keys that a token was last exchanged for, and when.
    exchanged: Mutex<Option<(Timestamp, AccessKey)>>,
}

#[derive(Clone)]
struct AccessKey {
    access: String,
    secret: Hidden,
    security_token: Option<Hidden>,
}

impl Bucket {
    /// `url` is the bucket's own address.
    pub fn new(name: &str, url: &str, credentials: Arc<OwnCredentials>, iam: Iam) -> Self {
        Self {
            name: name.to_owned(),
            url: url.to_owned(),
            credentials,
            iam,
            exchanged: Mutex::default(),
        }
    }

    pub fn preconnect(&self) -> Connecting {
        self.iam.http.preconnect(&self.url, Retry::IfNotReceived)
    }

    /// False if the object exists already. `key` must need no escaping. The object is deleted after `days`.
    pub async fn create(&self, deadline: Deadline, key: &str, days: i64) -> Result<bool, ObsError> {
        let access_key = self.access_key(deadline).await?;
        let target = format!("/{key}?append&position=0");
        let build = || {
            let request = HttpRequest::new("POST", &format!("{}{target}", self.url))?
                .with("x-obs-expires", days.to_string())
                .body(CONTENT_TYPE, CONTENT.into());
            Ok(sign(
                request,
                &format!("/{}{target}", self.name),
                &access_key,
                self.iam.http.now(),
            ))
        };
        // After a lost answer, a second attempt could not tell its own object from another's.
        is_created(
            &self
                .iam
                .http
                .send(deadline, Retry::IfNotReceived, &build)
                .await?,
        )
    }

    /// Which credentials a custom runtime gets is unconfirmed. No source shows OBS taking a token, so one is exchanged.
    async fn access_key(&self, deadline: Deadline) -> Result<AccessKey, ObsError> {
        let token = match self.credentials.get(deadline).await? {
            Credentials::AccessKey {
                access,
                secret,
                security_token,
                ..
            } => {
                return Ok(AccessKey {
                    access,
                    secret,
                    security_token,
                });
            }
            Credentials::Token(token) => IamToken {
                token,
                expires_at: String::new(),
            },
            Credentials::None => return Err(SetupError::NoCredentials.into()),
        };
        let now = self.iam.http.now();
        if let Some((then, key)) = &*lock(&self.exchanged)
            && (0..KEY_SECONDS).contains(&(now - *then))
        {
            return Ok(key.clone());
        }
        let keys = tokens::temporary_keys(&self.iam, deadline, token, None)
            .await
            .map_err(ObsError::OnlyToken)?;
        let key = AccessKey {
            access: keys.access,
            secret: keys.secret,
            security_token: Some(keys.securitytoken),
        };
        *lock(&self.exchanged) = Some((now, key.clone()));
        Ok(key)
    }
}

/// Only the two documented answers count. A server that ignored `append` would answer 200 to every write.
fn is_created(response: &HttpResponse) -> Result<bool, ObsError> {
    let next_position = response
        .header("x-obs-next-append-position")
        .and_then(|text| text.parse().ok());
    match (response.status, response.xml_error_code()) {
        (200, None) if next_position == Some(CONTENT.len()) => Ok(true),
        (409, Some("PositionNotEqualToLength")) => Ok(false),
        (status, code) => Err(ObsError::Refused {
            status,
            code: loggable(code),
            request_id: loggable(response.header("x-obs-request-id")),
        }),
    }
}

/// OBS's own scheme, which differs from that of Huawei's other services.
fn sign(mut request: HttpRequest, resource: &str, key: &AccessKey, now: Timestamp) -> HttpRequest {
    if let Some(token) = &key.security_token {
        request = request.with("x-obs-security-token", token.expose());
    }
    request.headers.sort();
    let date = now.http_date();
    // The empty line is for Content-MD5.
    let mut text = format!("{}\n\n{CONTENT_TYPE}\n{date}\n", request.method);
    for (name, value) in &request.headers {
        if name.starts_with("x-obs-") {
            text += &format!("{name}:{value}\n");
        }
    }
    let signature = base64(crypto::hmac_sha1(key.secret.expose(), &(text + resource)));
    request
        .with("date", date)
        .with("authorization", format!("OBS {}:{signature}", key.access))
}

fn cure(status: u16, code: &str) -> &'static str {
    match (status, code) {
        (_, "NoSuchBucket") => {
            "check replay.bucket and its region; the Terraform module makes the bucket"
        }
        (_, "RequestTimeTooSkewed") => "this machine's clock is more than 15 minutes off",
        (_, "SignatureDoesNotMatch" | "InvalidAccessKeyId") => {
            "the credentials are wrong or expired"
        }
        (_, "ObjectNotAppendable" | "OperationNotSupported") => {
            "use a Standard bucket of its own, without replication"
        }
        (403, _) => {
            "the caller needs obs:object:PutObject, and a new right can take 30 minutes to work"
        }
        (200..=299, _) => {
            "that is not the answer to an append that created an object, so it does not count"
        }
        (409 | 500.., _) => "try again later",
        _ => "look the code up in OBS's reference",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::response;

    #[test]
    fn the_signature_is_that_of_huaweis_sdk() {
        let key = AccessKey {
            access: "AK".into(),
            secret: "SKEXAMPLE".into(),
            security_token: Some("TOKENEXAMPLE".into()),
        };
        let request = HttpRequest::new("POST", "https://bucket.test")
            .unwrap()
            .with("x-obs-expires", "1");
        let signed = sign(
            request,
            "/fedbridge-replay/r/0123abcd?append&position=0",
            &key,
            Timestamp::parse("2026-01-01T00:00:00Z").unwrap(),
        );
        assert_eq!(
            signed.headers.last().unwrap().1,
            "OBS AK:c/pUe4ANZ9oPkIavPr7nC2hAYGk="
        );
    }

    #[test]
    fn only_the_documented_answers_count() {
        let judge = |status, position: &str, code: &str| {
            let body = if code.is_empty() {
                String::new()
            } else {
                format!("<Error><Code>{code}</Code></Error>")
            };
            let mut answer = response(status, &body);
            answer
                .headers
                .insert("x-obs-next-append-position", position.parse().unwrap());
            is_created(&answer).ok()
        };
        assert_eq!(judge(200, "1", ""), Some(true));
        assert_eq!(judge(409, "", "PositionNotEqualToLength"), Some(false));
        for (status, position, code) in [
            (200, "", ""),
            (200, "2", ""),
            (200, "1", "InternalError"),
            (204, "1", ""),
            (409, "", "OperationAborted"),
            (409, "", ""),
            (400, "", "PositionNotEqualToLength"),
        ] {
            assert_eq!(
                judge(status, position, code),
                None,
                "{status} {position} {code}"
            );
        }
    }
}
