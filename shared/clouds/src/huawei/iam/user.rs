//! Calling IAM as one of the account's users, by access key or by password.

use std::time::Duration;

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Hidden, Key, Material};
use serde_json::Value;
use tokio::sync::Mutex;

use super::account::Iam;
use super::tokens::{self, PASSWORD_SIGN_IN};
use crate::deadline::Deadline;
use crate::http::{HttpError, HttpRequest};
use crate::huawei::client::{Operation, Success};
use crate::huawei::credentials::Credentials;
use crate::huawei::error::{HuaweiError, SetupError};

/// A token is renewed this many seconds before its end.
const RENEW_EARLY: i64 = 300;
/// IAM's default lock-out.
const LOCK_SECONDS: i64 = 900;

/// Keeps a password's token between calls.
pub struct IamUser {
    iam: Iam,
    /// The lock is held while signing in, so that concurrent requests make one attempt between them.
    session: Mutex<Option<Session>>,
}

/// The result of the last sign-in with a password.
struct Session {
    key_id: String,
    ends: Timestamp,
    token: Result<Hidden, HuaweiError>,
}

/// A user with the key and the deadline for some calls.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    user: &'a IamUser,
    proof: Proof<'a>,
    deadline: Deadline,
}

#[derive(Clone, Copy)]
enum Proof<'a> {
    Stored(&'a Key),
    /// The operator's, which may be temporary.
    Own(&'a Credentials),
}

impl IamUser {
    pub fn new(iam: Iam) -> Self {
        Self {
            iam,
            session: Mutex::default(),
        }
    }

    pub fn with_key<'a>(&'a self, key: &'a Key, deadline: Deadline) -> Caller<'a> {
        Caller {
            user: self,
            proof: Proof::Stored(key),
            deadline,
        }
    }

    pub fn with_credentials<'a>(
        &'a self,
        credentials: &'a Credentials,
        deadline: Deadline,
    ) -> Caller<'a> {
        Caller {
            user: self,
            proof: Proof::Own(credentials),
            deadline,
        }
    }
}

impl<'a> Caller<'a> {
    pub fn until(self, deadline: Deadline) -> Self {
        Self { deadline, ..self }
    }

    /// Tries a password.
    pub async fn sign_in(self) -> Result<(), HuaweiError> {
        if let Proof::Stored(key) = self.proof {
            self.token(key, None).await?;
        }
        Ok(())
    }

    pub(super) async fn pause(self, length: Duration) {
        self.user.iam.http.pause(length).await;
    }

    pub(super) fn account_id(self) -> Result<&'a str, SetupError> {
        self.user.iam.account_id()
    }

    pub(super) async fn call(
        self,
        operation: Operation,
        method: &'static str,
        path: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        self.call_at(
            operation,
            method,
            &format!("{}{path}", self.user.iam.url),
            body,
        )
        .await
    }

    /// For any service that belongs to the whole account.
    pub(in crate::huawei) async fn call_at(
        self,
        operation: Operation,
        method: &'static str,
        url: &str,
        body: Option<&Value>,
    ) -> Result<Success, HuaweiError> {
        let iam = &self.user.iam;
        let account_id = self.account_id()?;
        let build = || {
            let body = body.map(Value::to_string).unwrap_or_default();
            Ok(HttpRequest::new(method, url)?
                .with("x-domain-id", account_id)
                .body("application/json;charset=UTF-8", body))
        };
        let key = match self.proof {
            Proof::Stored(key) => key,
            Proof::Own(credentials) => {
                return operation
                    .call(&iam.http, self.deadline, credentials, &build)
                    .await;
            }
        };
        if let Material::AccessKey { access, secret } = &key.material {
            let credentials = Credentials::AccessKey {
                access: access.clone(),
                secret: secret.clone(),
                security_token: None,
                variables: &[],
            };
            return operation
                .call(&iam.http, self.deadline, &credentials, &build)
                .await;
        }
        let token = self.token(key, None).await?;
        match operation
            .call(
                &iam.http,
                self.deadline,
                &Credentials::Token(token.clone()),
                &build,
            )
            .await
        {
            // A token ends early when the user's keys, password or permissions change.
            Err(error) if error.status() == Some(401) => {
                let renewed = Credentials::Token(self.token(key, Some(&token)).await?);
                operation
                    .call(&iam.http, self.deadline, &renewed, &build)
                    .await
            }
            outcome => outcome,
        }
    }

    /// `rejected` is a token that IAM no longer takes.
    async fn token(self, key: &Key, rejected: Option<&Hidden>) -> Result<Hidden, HuaweiError> {
        let Material::Password { user, password } = &key.material else {
            return Err(SetupError::NotACredential.into());
        };
        let iam = &self.user.iam;
        let Ok(mut session) =
            tokio::time::timeout(self.deadline.time_left(), self.user.session.lock()).await
        else {
            return Err(HuaweiError::Http {
                operation: PASSWORD_SIGN_IN.name,
                error: HttpError::Timeout,
            });
        };
        if let Some(known) = session.as_ref()
            && known.key_id == key.id
            && iam.http.now() < known.ends
            && (rejected.is_none() || known.token.as_ref().ok() != rejected)
        {
            return known.token.clone();
        }
        let (ends, token) = match tokens::for_password(iam, self.deadline, user, password).await {
            Ok(new) => {
                let expires = Timestamp::parse(&new.expires_at).unwrap_or(Timestamp(0));
                (expires - RENEW_EARLY, Ok(new.token))
            }
            Err(error) if error.is_locked_out() => (iam.http.now() + LOCK_SECONDS, Err(error)),
            // Repeated wrong passwords lock the user, so this one is not sent again. A new password has a new key ID.
            Err(error) if error.status() == Some(401) => (Timestamp(i64::MAX), Err(error)),
            Err(error) => return Err(error),
        };
        *session = Some(Session {
            key_id: key.id.clone(),
            ends,
            token: token.clone(),
        });
        token
    }
}
