//! Calling IAM as one of the account's users, by access key or by password.

use serde_json::{Value, json};
use tokio::sync::Mutex;

use super::{Answer, Credentials, HuaweiError, send};
use crate::Timestamp;
use crate::keys::{Hidden, Key, Material};
use crate::runtime::Call;
use crate::runtime::net::{NetError, Outgoing, Retry};

/// A token is renewed this long before its end.
const RENEW_EARLY: i64 = 300;
/// IAM's default lock-out.
const LOCK_SECONDS: i64 = 900;

/// Keeps a password's token between calls.
#[derive(Default)]
pub struct IamUser {
    /// The ID of the key that it came from, its end, and the token or the refusal. The lock is held while signing in,
    /// so that concurrent requests make one attempt between them.
    session: Mutex<Option<Session>>,
}

struct Session {
    key_id: String,
    ends: Timestamp,
    outcome: Result<Hidden, HuaweiError>,
}

impl IamUser {
    /// `request` is the method, the path and the body.
    pub async fn send(
        &self,
        call: &Call<'_>,
        key: &Key,
        operation: &'static str,
        retry: Retry,
        (method, path, body): (&'static str, &str, Option<&Value>),
    ) -> Result<Answer, HuaweiError> {
        let huawei = &call.settings.huawei;
        let account_id = account_id(call)?;
        let build = || {
            let request = Outgoing::new(method, &format!("{}{path}", huawei.iam_url))?.with("x-domain-id", account_id);
            Ok(request.body("application/json;charset=UTF-8", body.map(Value::to_string).unwrap_or_default()))
        };
        if let Material::AccessKey { access, secret } = &key.material {
            let credentials =
                Credentials::AccessKey { access: access.clone(), secret: secret.clone(), security_token: None };
            return send(call, operation, &credentials, retry, &build).await;
        }
        // A token dies early when the user's keys, password or permissions change, so a 401 gets one new token.
        let token = self.token(call, key, None).await?;
        match send(call, operation, &Credentials::Token(token.clone()), retry, &build).await {
            Err(error) if error.status() == Some(401) => {
                let renewed = self.token(call, key, Some(&token)).await?;
                send(call, operation, &Credentials::Token(renewed), retry, &build).await
            }
            outcome => outcome,
        }
    }

    /// Tries a password.
    pub async fn sign_in(&self, call: &Call<'_>, key: &Key) -> Result<(), HuaweiError> {
        self.token(call, key, None).await.map(drop)
    }

    async fn token(&self, call: &Call<'_>, key: &Key, dead: Option<&Hidden>) -> Result<Hidden, HuaweiError> {
        let late = |_| HuaweiError::Net { operation: "password sign-in", error: NetError::Timeout };
        let mut session = tokio::time::timeout(call.time_left(), self.session.lock()).await.map_err(late)?;
        if let Some(known) = session.as_ref().filter(|known| known.key_id == key.id && call.now() < known.ends)
            && (dead.is_none() || known.outcome.as_ref().ok() != dead)
        {
            return known.outcome.clone();
        }
        let (ends, outcome) = match password_token(call, key).await {
            Ok((token, expires)) => (expires - RENEW_EARLY, Ok(token)),
            Err(error) if error.is_locked_out() => (call.now() + LOCK_SECONDS, Err(error)),
            // Repeated wrong passwords lock the user, so this one is not sent again. `keys set` makes a new key ID.
            Err(error) if error.status() == Some(401) => (Timestamp(i64::MAX), Err(error)),
            Err(error) => return Err(error),
        };
        *session = Some(Session { key_id: key.id.clone(), ends, outcome: outcome.clone() });
        outcome
    }
}

fn account_id<'a>(call: &Call<'a>) -> Result<&'a str, HuaweiError> {
    call.settings.huawei.account_id.as_deref().ok_or_else(|| HuaweiError::Setup("huawei.account_id is not set".into()))
}

async fn password_token(call: &Call<'_>, key: &Key) -> Result<(Hidden, Timestamp), HuaweiError> {
    let Material::Password { user, password } = &key.material else {
        return Err(HuaweiError::Setup("the secret holds neither an access key nor a password".into()));
    };
    let (huawei, account_id) = (&call.settings.huawei, account_id(call)?);
    let domain = huawei.account_name.as_ref().map_or_else(|| json!({"id": account_id}), |name| json!({"name": name}));
    let body = json!({"auth": {
        "identity": {"methods": ["password"], "password": {"user": {"name": user, "password": password.expose(), "domain": domain}}},
        "scope": {"domain": {"id": account_id}},
    }});
    let build = || Ok(Outgoing::new("POST", &format!("{}/v3/auth/tokens?nocatalog=true", huawei.iam_url))?.json(&body));
    let answer = send(call, "password sign-in", &Credentials::None, Retry::IfUnheard, &build).await?;
    let expires =
        Timestamp::parse(answer.text("/token/expires_at")?).ok_or_else(|| answer.lacks("/token/expires_at"))?;
    Ok((answer.header("x-subject-token")?.into(), expires))
}
