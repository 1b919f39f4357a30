//! DingTalk, through a company's internal app.

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpRequest, Retry};
use fedbridge_protocol::identity::{DirectoryEntry, Standing, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Refusal, crypto, text};
use serde_json::{Value, json};

use super::api::{Answer, Api, Dialect, Fault, Meaning};
use super::app::{self, ChatApp, Hosts};
use crate::sources::call::{Call, Return, Trip};
use crate::sources::connector::{Connector, Finding, Outcome};
use crate::sources::kind::{Ask, Connection, Kind};
use crate::table::{SettingsError, Table};

pub(in crate::sources) const KIND: Kind = Kind {
    name: "dingtalk",
    summary: "DingTalk (钉钉), through an internal app",
    guide: "docs/guides/chat.md",
    asks: &[
        Ask {
            key: "client_id",
            prompt: "The app's Client ID",
            help: "Create an internal app in DingTalk's developer console; see \
                   docs/guides/chat.md.",
            example: "dingapp1",
        },
        Ask {
            key: "organization",
            prompt: "Your CorpId",
            help: "It is on the developer console's front page, and begins with ding.",
            example: "ding1",
        },
        Ask::GROUPS,
    ],
    defaults: &[],
    return_list: "the app's redirect URLs at DingTalk",
    label: Some(["DingTalk", "钉钉"]),
    secret: Secret::Login,
    keys: &[app::KEYS],
    read,
};

const HOSTS: Hosts = Hosts {
    login: "https://login.dingtalk.com",
    api: "https://api.dingtalk.com",
};
const OLD_API: &str = "https://oapi.dingtalk.com";

const DIALECT: Dialect = Dialect {
    product: "DingTalk",
    // The older call for a token does not name the company, so it would not show whose directory answers.
    app_token_request: |app, secret| {
        let body = json!({
            "client_id": app.client_id,
            "client_secret": secret,
            "grant_type": "client_credentials",
        });
        let url = app.api_url(&format!("/v1.0/oauth2/{}/token", app.organization));
        Ok(HttpRequest::new("POST", &url)?.json(&body))
    },
    app_token_fields: ["access_token", "expires_in"],
    errors: &[
        (&["40001", "40014", "42001"], Meaning::OldAppToken),
        (
            &["invalidAuthCode", "invalidParameter.authCode.notFound"],
            Meaning::BadCode,
        ),
        (&["60121"], Meaning::NoMember("is not in the directory")),
        (
            &["50002"],
            Meaning::NoMember("is outside the part of the directory that the app may read"),
        ),
        (
            &["60011"],
            Meaning::Advice("give the app the right qyapi_get_member"),
        ),
        (
            &["60020"],
            Meaning::Advice("add this address to the app's list of server addresses"),
        ),
    ],
};

#[derive(Debug)]
struct Dingtalk(ChatApp);

fn read(table: &Table<'_>, secret: Secret) -> Result<Connection, SettingsError> {
    let app = ChatApp::read(table, secret, HOSTS, &["department", "role"])?;
    Ok(app.clone().connection(Dingtalk(app)))
}

#[async_trait]
impl Connector for Dingtalk {
    async fn sign_in_url(&self, _: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal> {
        let query = text::form(&[
            ("client_id", &self.0.client_id),
            ("redirect_uri", trip.return_to),
            ("response_type", "code"),
            ("scope", "openid"),
            ("prompt", "consent"),
            ("state", trip.state),
        ]);
        Ok(self.0.login_url(&format!("/oauth2/auth?{query}")))
    }

    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal> {
        let code = app::code(back, "authCode")?;
        let api = Api::open(call, &self.0, &DIALECT).await?;
        let entry = self.entry(call, &api, &code).await?;
        self.0.admit(call, back, &code, entry).await
    }

    /// To be told that a made-up user is no member, the app needs the right to ask.
    async fn check(&self, call: &Call<'_>, _: Option<&str>) -> Vec<Finding> {
        let directory = async |api: &Api<'_>| {
            let subject = " directory";
            match self
                .ask(
                    api,
                    "user/getbyunionid",
                    json!({"unionid": crypto::random_id()}),
                )
                .await
            {
                Err(Fault {
                    meaning: Some(Meaning::NoMember(_)),
                    ..
                }) => Finding::new(subject, Outcome::Pass, "the app may look members up"),
                Err(Fault {
                    meaning: Some(Meaning::Advice(advice)),
                    refusal,
                    ..
                }) => Finding::new(subject, Outcome::Failure(advice.into()), refusal),
                Err(fault) => Finding::new(subject, Outcome::NotTried, fault.refusal),
                Ok(_) => Finding::new(subject, Outcome::NotTried, "a made-up user was not refused"),
            }
        };
        Api::check(call, &self.0, &DIALECT, directory).await
    }
}

impl Dingtalk {
    async fn entry(
        &self,
        call: &Call<'_>,
        api: &Api<'_>,
        code: &str,
    ) -> Result<DirectoryEntry, Refusal> {
        let app = &self.0;
        let body = json!({
            "clientId": app.client_id,
            "clientSecret": api.secret()?,
            "code": code,
            "grantType": "authorization_code",
        });
        let build = || {
            Ok(HttpRequest::new("POST", &app.api_url("/v1.0/oauth2/userAccessToken"))?.json(&body))
        };
        let granted = api.send(Retry::IfNotReceived, &[code], &build).await?;
        let token = granted.required("accessToken")?;
        let build = || {
            Ok(
                HttpRequest::new("GET", &app.api_url("/v1.0/contact/users/me"))?
                    .with("x-acs-dingtalk-access-token", &token),
            )
        };
        // Its `email` may be that of another company.
        let id = api
            .send(Retry::Safe, &[&token], &build)
            .await?
            .required("unionId")?;
        call.name_in_log(call.trust.id_for_log(&id));

        let found = self
            .ask(api, "user/getbyunionid", json!({"unionid": id}))
            .await?;
        if found.required("result/contact_type")? != "0" {
            return Ok(DirectoryEntry::outsider(
                &app.organization,
                "is an external contact",
            ));
        }
        let userid = found.required("result/userid")?;
        let details = self
            .ask(api, "v2/user/get", json!({"userid": userid}))
            .await?;
        details.require_about("result/unionid", &id)?;
        let standing = if details.at("result/disable_status") == true {
            Standing::Not("is disabled")
        } else if details.flag("result/active")? {
            Standing::Current
        } else {
            Standing::Not("is not active")
        };
        let mut groups =
            details.groups("department", "result/dept_id_list", app.uses("department"))?;
        groups.extend(details.groups("role", "result/role_list", false)?);
        Ok(DirectoryEntry {
            // A company that the user chose proves nothing, but another one than ours is reason to refuse.
            organization: granted
                .text("corpId")
                .unwrap_or_else(|| app.organization.clone()),
            id,
            standing,
            name: details.text("result/name"),
            email: details.text("result/org_email"),
            groups,
        })
    }

    /// A call to the company's directory.
    async fn ask(&self, api: &Api<'_>, path: &str, body: Value) -> Result<Answer, Fault> {
        let build = |token: &str| {
            let query = text::form(&[("access_token", token)]);
            let url = self.0.url(OLD_API, &format!("/topapi/{path}?{query}"));
            Ok(HttpRequest::new("POST", &url)?.json(&body))
        };
        api.send_as_app(Retry::Safe, &[], &build).await
    }
}
