//! From an agency to the link that opens the console: steps 8 to 10 of Huawei's guide.

use fedbridge_shared::identity::session_name;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::net::Retry;
use fedbridge_shared::web::Route;
use fedbridge_shared::{Refusal, text};
use serde_json::json;

use crate::Context;
use crate::agencies::Permit;

/// IAM's shortest life for temporary keys.
const LEAST_KEY_SECONDS: i64 = 900;

pub(crate) struct Link {
    pub(crate) url: String,
    pub(crate) expires_at: String,
}

impl Context<'_> {
    pub(crate) async fn link(&self, permit: &Permit<'_>, service: &str, seconds: i64) -> Result<Link, Refusal> {
        let (call, name) = (self.call, session_name(permit.user_id()));
        call.note("agency", permit.agency());
        call.note("session_name", &name);
        let loaded = call.ring(&Secret::Broker).await?;
        let post = async |operation, path, body| {
            Ok::<_, Refusal>(
                self.function
                    .user
                    .send(call, loaded.current()?, operation, Retry::Safe, ("POST", path, Some(&body)))
                    .await?,
            )
        };

        // The login token cannot outlive these keys.
        let role = json!({
            "domain_id": self.broker.account_id,
            "agency_name": permit.agency(),
            "duration_seconds": seconds.max(LEAST_KEY_SECONDS),
            "session_user": {"name": name},
        });
        let body = json!({"auth": {"identity": {"methods": ["assume_role"], "assume_role": role}}});
        let keys = post("securitytokens", "/v3.0/OS-CREDENTIAL/securitytokens", body).await?;

        let body = json!({"auth": {"securitytoken": {
            "access": keys.text("/credential/access")?,
            "secret": keys.text("/credential/secret")?,
            "id": keys.text("/credential/securitytoken")?,
            "duration_seconds": seconds,
        }}});
        let login = post("logintokens", "/v3.0/OS-AUTH/securitytoken/logintokens", body).await?;

        let back = format!(
            "{}?{}",
            Route::FederationLogin.url(call.settings.public_url()?, ""),
            text::form(&[("retry", "1"), ("service", service)])
        );
        let query = text::form(&[
            ("idp_login_url", &back),
            ("service", service),
            ("logintoken", login.header("x-subject-logintoken")?),
        ]);
        let expires_at = login.time("/logintoken/expires_at")?.to_owned();
        call.audit_grant("console_link");
        Ok(Link { url: format!("{}/authui/federation/login?{query}", self.broker.auth_url), expires_at })
    }
}
