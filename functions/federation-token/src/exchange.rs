//! The calls to IAM: an assertion for an unscoped token, and that for a scoped token or temporary keys.

use fedbridge_shared::identity::{Member, session_name};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::{self, Answer, Credentials};
use fedbridge_shared::runtime::net::{NetError, Outgoing, Retry};
use fedbridge_shared::saml::{Addressee, Attributes, Issuer, NameId, Statement, UNSPECIFIED_CONTEXT};
use fedbridge_shared::web::Response;
use fedbridge_shared::{Refusal, text};
use serde_json::{Value, json};

use crate::TokenApp;
use crate::order::Order;

impl TokenApp<'_> {
    pub(crate) async fn fulfil(&self, call: &Call<'_>, member: &Member, order: &Order) -> Result<Response, Refusal> {
        self.app.groups.admit(member, "the app's groups")?;
        call.note("session_name", session_name(member.id()));
        let unscoped = self.unscoped(call, member).await?;
        let (granted, answer) = match order {
            Order::Unscoped => ("unscoped_token", token_answer(&unscoped)?),
            Order::Scoped(scope) => {
                ("scoped_token", token_answer(&self.scoped(call, &unscoped, scope.as_ref()).await?)?)
            }
            Order::Credentials { scope, seconds } => {
                let token =
                    if scope.is_some() { self.scoped(call, &unscoped, scope.as_ref()).await? } else { unscoped };
                ("credentials", credentials(call, &token, *seconds).await?)
            }
        };
        call.audit_grant(granted);
        Ok(Response::json(200, &answer))
    }

    async fn unscoped(&self, call: &Call<'_>, member: &Member) -> Result<Answer, Refusal> {
        let (settings, loaded) = (call.settings, call.ring(&self.app.secret()).await?);
        let issuer = Issuer {
            app: self.app,
            public_url: settings.public_url()?,
            signer: loaded.signer()?,
            times: &settings.saml,
            now: call.now(),
        };
        let provider = self.provider;
        // The assertion is addressed to the token SP's own consumer, although it is posted to another URL.
        let to = Addressee {
            url: provider.default_consumer.clone(),
            entity_id: provider.entity_id.clone(),
            request_id: None,
            relay_state: None,
        };
        let attributes = Attributes::for_iam(self.app, self.iam, member, None)?;
        attributes.warnings.iter().for_each(|warning| call.warn(warning));

        // IAM may take an assertion only once, so each attempt has its own.
        let build = || {
            let (name_id, attributes) = (NameId::transient(), attributes.list.clone());
            let statement = Statement {
                name_id,
                attributes,
                authenticated: member.authenticated(),
                context_class: UNSPECIFIED_CONTEXT.into(),
            };
            let response =
                issuer.grant(provider, &to, statement).map_err(|refusal| NetError::Unsendable(refusal.detail))?;
            let request = Outgoing::new("POST", &format!("{}/v3.0/OS-FEDERATION/tokens", settings.huawei.iam_url))?;
            Ok(request.with("x-idp-id", &self.iam.idp_id).form(&[("SAMLResponse", &text::base64(response))]))
        };
        Ok(huawei::send(call, "federation token", &Credentials::None, Retry::Safe, &build).await?)
    }

    async fn scoped(&self, call: &Call<'_>, unscoped: &Answer, scope: Option<&Value>) -> Result<Answer, Refusal> {
        let account = json!({"id": self.iam.account_id});
        let mut scope = scope.cloned().unwrap_or_else(|| json!({"domain": account}));
        // A project's name means nothing without its account.
        if let Some(project) =
            scope.get_mut("project").and_then(Value::as_object_mut).filter(|project| !project.contains_key("id"))
        {
            project.entry("domain").or_insert(account);
        }
        let body = json!({"auth": {"identity": {"methods": ["token"], "token": {"id": unscoped.header("x-subject-token")?}}, "scope": scope}});
        let build = || {
            Ok(Outgoing::new("POST", &format!("{}/v3/auth/tokens?nocatalog=true", call.settings.huawei.iam_url))?
                .json(&body))
        };
        Ok(huawei::send(call, "scoped token", &Credentials::None, Retry::Safe, &build).await?)
    }
}

async fn credentials(call: &Call<'_>, token: &Answer, seconds: Option<i64>) -> Result<Value, Refusal> {
    let options: Value = seconds.map(|seconds| ("duration_seconds", seconds)).into_iter().collect();
    let body = json!({"auth": {"identity": {"methods": ["token"], "token": options}}});
    let build = || {
        Ok(Outgoing::new("POST", &format!("{}/v3.0/OS-CREDENTIAL/securitytokens", call.settings.huawei.iam_url))?
            .json(&body))
    };
    let keys = huawei::send(
        call,
        "temporary keys",
        &Credentials::Token(token.header("x-subject-token")?.into()),
        Retry::Safe,
        &build,
    )
    .await?;
    Ok(json!({
        "access": keys.text("/credential/access")?,
        "secret": keys.text("/credential/secret")?,
        "securitytoken": keys.text("/credential/securitytoken")?,
        "expires_at": keys.time("/credential/expires_at")?,
    }))
}

fn token_answer(token: &Answer) -> Result<Value, Refusal> {
    Ok(json!({"token": token.header("x-subject-token")?, "expires_at": token.time("/token/expires_at")?}))
}
