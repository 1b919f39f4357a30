//! Meeting's server-side sign-in.

use serde_json::{Value, json};

use super::{Credentials, HuaweiError, send};
use crate::keys::Hidden;
use crate::meeting::Subject;
use crate::runtime::Call;
use crate::runtime::net::{Outgoing, Retry};
use crate::settings::Meeting;
use crate::text;

/// With any other client type, a new token ends the user's earlier one.
const API_CLIENT: u8 = 72;

/// All that is taken from Huawei's answer, which also holds the user's credentials.
pub struct AccessToken {
    pub token: Hidden,
    pub expires: i64,
}

/// `contact` holds more fields of the body, for the contact list.
pub async fn app_auth(
    call: &Call<'_>,
    meeting: &Meeting,
    app_key: &str,
    subject: &Subject<'_>,
    contact: &[(&str, String)],
) -> Result<AccessToken, HuaweiError> {
    let build = || {
        let signature = subject.sign(&meeting.app_id, app_key, call.now() + meeting.signature_seconds);
        let fixed = [
            ("appId", json!(meeting.app_id)),
            ("clientType", json!(API_CLIENT)),
            ("expireTime", json!(signature.expires.0)),
            ("nonce", json!(signature.nonce)),
            ("userId", json!(subject.user_id())),
        ];
        let corp = subject.corp_id().map(|id| ("corpId", json!(id)));
        let body: Value =
            fixed.into_iter().chain(corp).chain(contact.iter().map(|(name, value)| (*name, json!(value)))).collect();
        Ok(Outgoing::new("POST", &format!("{}/v2/usg/acs/auth/appauth", meeting.url))?
            .with(
                "authorization",
                format!("HMAC-SHA256 signature={},access={}", signature.hex, text::base64(&meeting.app_id)),
            )
            .with("x-token-type", "LongTicket")
            .with("accept-language", "en-US")
            .json(&body))
    };
    let answer = send(call, "appauth", &Credentials::None, Retry::Safe, &build).await?;
    let expires = answer.json.get("expireTime").and_then(Value::as_i64).ok_or_else(|| answer.lacks("/expireTime"))?;
    Ok(AccessToken { token: answer.text("/accessToken")?.into(), expires })
}
