//! WeCom, through a company's self-built app.

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpError, HttpRequest, Retry};
use fedbridge_protocol::identity::{DirectoryEntry, Standing, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal, crypto, text};

use super::api::{Answer, Api, Dialect, Fault, Meaning};
use super::app::{self, ChatApp, Hosts};
use crate::sources::call::{Call, Return, Trip};
use crate::sources::connector::{Connector, Finding, Outcome};
use crate::sources::kind::{Ask, Connection, Kind};
use crate::table::{SettingsError, Table};

pub(in crate::sources) const KIND: Kind = Kind {
    name: "wecom",
    summary: "WeCom (企业微信), through a self-built app",
    guide: "docs/guides/chat.md",
    asks: &[
        Ask {
            key: "client_id",
            prompt: "The app's AgentId",
            help: "Create a self-built app in WeCom's admin console; see docs/guides/chat.md.",
            example: "1000002",
        },
        Ask {
            key: "organization",
            prompt: "Your corp ID",
            help: "It is at the foot of the page My Company, and begins with ww or wx.",
            example: "ww1",
        },
        Ask::GROUPS,
    ],
    defaults: &[],
    return_list: "the app's authorized callback domain at WeCom",
    label: Some(["WeCom", "企业微信"]),
    secret: Secret::Login,
    keys: &[app::KEYS, &["domain_file"]],
    read,
};

const HOSTS: Hosts = Hosts {
    login: "https://login.work.weixin.qq.com",
    api: "https://qyapi.weixin.qq.com",
};
const IN_APP: &str = "https://open.weixin.qq.com";
const CODE_BYTES: usize = 512;

const DIALECT: Dialect = Dialect {
    product: "WeCom",
    app_token_request: |app, secret| {
        get(
            app,
            "gettoken",
            &[("corpid", &app.organization), ("corpsecret", secret)],
        )
    },
    app_token_fields: ["access_token", "expires_in"],
    errors: &[
        (&["40001", "40014", "42001"], Meaning::OldAppToken),
        (&["40029", "40163", "42003"], Meaning::BadCode),
        (
            &["60011", "60021"],
            Meaning::NoMember("is outside the app's visible range"),
        ),
        (
            &["46004", "60111"],
            Meaning::NoMember("is not in the directory"),
        ),
        (
            &["60020"],
            Meaning::Advice("add this address to the app's trusted IPs"),
        ),
        (
            &["50001"],
            Meaning::Advice("make public_url's domain the app's trusted domain"),
        ),
    ],
};

#[derive(Debug)]
struct Wecom(ChatApp);

fn read(table: &Table<'_>, secret: Secret) -> Result<Connection, SettingsError> {
    let app = ChatApp::read(table, secret, HOSTS, &["department"])?;
    Ok(Connection {
        domain_file: read_domain_file(table)?,
        ..app.clone().connection(Wecom(app))
    })
}

/// It is served to anyone, so only WeCom's own kind of file is taken.
fn read_domain_file(table: &Table<'_>) -> Result<Option<(String, String)>, SettingsError> {
    const KEY: &str = "domain_file";
    let Some(path) = table.path(KEY)? else {
        return Ok(None);
    };
    let bytes = table.read_file(KEY, &path, 1024)?;
    let decoded = text::decode(&bytes).map_err(|error| table.file_error(KEY, &path, error))?;
    let proof = decoded.trim();
    if !(1..=64).contains(&proof.len()) || !proof.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Err(table.file_error(
            KEY,
            &path,
            "it must be WeCom's WW_verify file, which holds one word",
        ));
    }
    table.record_file(KEY, path, None);
    // The name follows from the text, so it survives a browser's "(1)" and packaging.
    Ok(Some((format!("WW_verify_{proof}.txt"), proof.to_owned())))
}

#[async_trait]
impl Connector for Wecom {
    async fn sign_in_url(&self, _: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal> {
        let app = &self.0;
        let (corp, back) = (
            ("appid", app.organization.as_str()),
            ("redirect_uri", trip.return_to),
        );
        let (state, agent) = (("state", trip.state), ("agentid", app.client_id.as_str()));
        // WeCom's own browser cannot scan the code on its screen.
        Ok(if trip.user_agent.to_ascii_lowercase().contains("wxwork") {
            let query = text::form(&[
                corp,
                back,
                ("response_type", "code"),
                ("scope", "snsapi_base"),
                state,
                agent,
            ]);
            app.url(
                IN_APP,
                &format!("/connect/oauth2/authorize?{query}#wechat_redirect"),
            )
        } else {
            let query = text::form(&[("login_type", "CorpApp"), corp, agent, back, state]);
            app.login_url(&format!("/wwlogin/sso/login?{query}"))
        })
    }

    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal> {
        let code = app::code(back, "code")?;
        if code.len() > CODE_BYTES {
            return Err(Code::BadToken.because("the code is longer than any of WeCom's"));
        }
        let api = Api::open(call, &self.0, &DIALECT).await?;
        let entry = self.entry(call, &api, &code).await?;
        self.0.admit(call, back, &code, entry).await
    }

    /// WeCom gives a token to any address, and refuses the other calls.
    async fn check(&self, call: &Call<'_>, _: Option<&str>) -> Vec<Finding> {
        let address = async |api: &Api<'_>| {
            let subject = " address";
            match self.who(api, &crypto::random_id()).await {
                Err(fault) if fault.meaning != Some(Meaning::BadCode) => {
                    let advice = "if fedbridge runs on this machine, no sign-in can work; see \
                                  docs/guides/chat.md";
                    Finding::new(subject, Outcome::Warning(advice.into()), fault.refusal)
                }
                _ => Finding::new(
                    subject,
                    Outcome::Pass,
                    "WeCom takes calls from this machine",
                ),
            }
        };
        Api::check(call, &self.0, &DIALECT, address).await
    }
}

impl Wecom {
    async fn who(&self, api: &Api<'_>, code: &str) -> Result<Answer, Fault> {
        let build = |token: &str| {
            get(
                &self.0,
                "auth/getuserinfo",
                &[("access_token", token), ("code", code)],
            )
        };
        api.send_as_app(Retry::IfNotReceived, &[code], &build).await
    }

    /// The app's token is for our corp ID, so the directory that answers is ours.
    async fn entry(
        &self,
        call: &Call<'_>,
        api: &Api<'_>,
        code: &str,
    ) -> Result<DirectoryEntry, Refusal> {
        let app = &self.0;
        let outsider = |why| Ok(DirectoryEntry::outsider(&app.organization, why));
        let id = match self.who(api, code).await?.text("userid") {
            None => return outsider("is no member: WeCom gave no userid"),
            Some(id) if id.contains('/') => return outsider("is a member of a linked company"),
            Some(id) => id,
        };
        // WeCom ignores the case of an ID.
        let folded = id.to_ascii_lowercase();
        call.name_in_log(call.trust.id_for_log(&folded));
        // The first call names even a member who may not use the app, or has left.
        let build = |token: &str| get(app, "user/get", &[("access_token", token), ("userid", &id)]);
        let details = api.send_as_app(Retry::Safe, &[], &build).await?;
        details.require_about("userid", &id)?;
        let standing = match details.required("status")?.as_str() {
            "1" => Standing::Current,
            "2" => Standing::Not("is disabled"),
            "5" => Standing::Not("has left"),
            _ => Standing::Not("is not activated"),
        };
        Ok(DirectoryEntry {
            organization: app.organization.clone(),
            id: folded,
            standing,
            name: details.text("name"),
            // Only apps from before June 2022 are told it.
            email: details.text("biz_mail"),
            groups: details.groups("department", "department", app.uses("department"))?,
        })
    }
}

fn get(app: &ChatApp, path: &str, query: &[(&str, &str)]) -> Result<HttpRequest, HttpError> {
    HttpRequest::new(
        "GET",
        &app.api_url(&format!("/cgi-bin/{path}?{}", text::form(query))),
    )
}
