//! Feishu and Lark, through a company's custom app.

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpRequest, Retry};
use fedbridge_protocol::identity::{DirectoryEntry, Standing, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Quoted, Refusal, text};
use serde_json::json;

use super::api::{Answer, Api, Dialect, Fault, Meaning};
use super::app::{self, ChatApp, Hosts};
use crate::sources::call::{Call, Return, Trip};
use crate::sources::connector::{Connector, Finding, Outcome};
use crate::sources::kind::{Ask, Connection, Kind};
use crate::table::{SettingsError, Table};

pub(in crate::sources) const KIND: Kind = Kind {
    name: "feishu",
    summary: "Feishu (飞书) or Lark, through a custom app",
    guide: "docs/guides/chat.md",
    asks: &[
        Ask {
            key: "client_id",
            prompt: "The app's App ID",
            help: "Create a custom app in Feishu's developer console; see docs/guides/chat.md.",
            example: "cli_a1",
        },
        Ask {
            key: "organization",
            prompt: "Your tenant key",
            help: "If you do not know it, answer 0: `fedbridge check` and `fedbridge try` then \
                   show it.",
            example: "2ed2",
        },
        Ask::GROUPS,
    ],
    defaults: &[["site", "feishu", "or lark"]],
    return_list: "the app's redirect URLs at Feishu",
    label: Some(["Feishu", "飞书"]),
    secret: Secret::Login,
    keys: &[app::KEYS, &["site"]],
    read,
};

const FEISHU: Hosts = Hosts {
    login: "https://accounts.feishu.cn",
    api: "https://open.feishu.cn",
};
const LARK: Hosts = Hosts {
    login: "https://accounts.larksuite.com",
    api: "https://open.larksuite.com",
};
/// A page holds 1,000.
const MOST_PAGES: usize = 10;

const DIALECT: Dialect = Dialect {
    product: "Feishu",
    app_token_request: |app, secret| {
        let url = app.api_url("/open-apis/auth/v3/tenant_access_token/internal");
        Ok(HttpRequest::new("POST", &url)?
            .json(&json!({"app_id": app.client_id, "app_secret": secret})))
    },
    app_token_fields: ["tenant_access_token", "expire"],
    errors: &[
        (
            &["99991661", "99991663", "99991664", "99991665"],
            Meaning::OldAppToken,
        ),
        (
            &[
                "20003",
                "20004",
                "20024",
                "20049",
                "20065",
                "20071",
                "invalid_grant",
            ],
            Meaning::BadCode,
        ),
        (
            &["20009", "20010"],
            Meaning::NoMember("may not use the app"),
        ),
        (
            &["20008", "20021", "20022", "20023", "20066"],
            Meaning::NoMember("has left, or is suspended"),
        ),
        (
            &["41050"],
            Meaning::NoMember("is outside the part of the directory that the app may read"),
        ),
        (
            &["99991672"],
            Meaning::Advice("give the app that right, and publish a new version of it"),
        ),
    ],
};

#[derive(Debug)]
struct Feishu(ChatApp);

fn read(table: &Table<'_>, secret: Secret) -> Result<Connection, SettingsError> {
    let hosts = table
        .choice("site", &[("feishu", FEISHU), ("lark", LARK)])?
        .unwrap_or(FEISHU);
    let app = ChatApp::read(table, secret, hosts, &["department", "group"])?;
    Ok(app.clone().connection(Feishu(app)))
}

#[async_trait]
impl Connector for Feishu {
    async fn sign_in_url(&self, _: &Call<'_>, trip: &Trip<'_>) -> Result<String, Refusal> {
        let query = text::form(&[
            ("client_id", &self.0.client_id),
            ("response_type", "code"),
            ("redirect_uri", trip.return_to),
            ("state", trip.state),
            ("code_challenge", &trip.code_challenge()),
            ("code_challenge_method", "S256"),
        ]);
        Ok(self
            .0
            .login_url(&format!("/open-apis/authen/v1/authorize?{query}")))
    }

    async fn user(&self, call: &Call<'_>, back: &Return<'_>) -> Result<User, Refusal> {
        let code = app::code(back, "code")?;
        let api = Api::open(call, &self.0, &DIALECT).await?;
        let token = self.user_token(&api, back, &code).await?;
        let entry = self.entry(call, &api, &token).await?;
        self.0.admit(call, back, &code, entry).await
    }

    async fn check(&self, call: &Call<'_>, _: Option<&str>) -> Vec<Finding> {
        let tenant = async |api: &Api<'_>| {
            let subject = ".organization";
            let answer = self.ask(api, "tenant/v2/tenant/query").await;
            match answer
                .map_err(Refusal::from)
                .and_then(|answer| answer.required("data/tenant/tenant_key"))
            {
                Ok(key) if key == self.0.organization => {
                    Finding::new(subject, Outcome::Pass, "it is the app's own company")
                }
                Ok(key) => Finding::new(
                    subject,
                    Outcome::Failure("put that value in the settings".into()),
                    format!("the app's company has the tenant key {}", Quoted(&key)),
                ),
                Err(refusal) => Finding::new(subject, Outcome::NotTried, refusal),
            }
        };
        Api::check(call, &self.0, &DIALECT, tenant).await
    }
}

impl Feishu {
    /// The documents give the first address, and the newest SDK the second.
    async fn user_token(
        &self,
        api: &Api<'_>,
        back: &Return<'_>,
        code: &str,
    ) -> Result<String, Refusal> {
        let body = json!({
            "grant_type": "authorization_code",
            "client_id": self.0.client_id,
            "client_secret": api.secret()?,
            "code": code,
            "redirect_uri": back.url,
            "code_verifier": back.code_verifier,
        });
        let exchange = async |url: String| {
            let build = || Ok(HttpRequest::new("POST", &url)?.json(&body));
            api.send(Retry::IfNotReceived, &[code, &back.code_verifier], &build)
                .await
        };
        let granted = match exchange(self.0.api_url("/open-apis/authen/v2/oauth/token")).await {
            Err(Fault {
                status: Some(404 | 410),
                ..
            }) => exchange(self.0.login_url("/oauth/v3/token")).await,
            outcome => outcome,
        };
        granted?.required("access_token")
    }

    async fn entry(
        &self,
        call: &Call<'_>,
        api: &Api<'_>,
        token: &str,
    ) -> Result<DirectoryEntry, Refusal> {
        let app = &self.0;
        let build = || {
            Ok(
                HttpRequest::new("GET", &app.api_url("/open-apis/authen/v1/user_info"))?
                    .with("authorization", format!("Bearer {token}")),
            )
        };
        let who = api.send(Retry::Safe, &[token], &build).await?;
        // Unlike `open_id`, it stays the same in a new app.
        let (id, organization) = (
            who.required("data/union_id")?,
            who.required("data/tenant_key")?,
        );
        call.name_in_log(call.trust.id_for_log(&id));
        if organization != app.organization {
            return Ok(DirectoryEntry::outsider(
                &organization,
                "is another company's",
            ));
        }
        let path = format!(
            "contact/v3/users/{}?user_id_type=union_id&department_id_type=open_department_id",
            text::percent(&id)
        );
        let details = self.ask(api, &path).await?;
        details.require_about("data/user/union_id", &id)?;
        let standing = standing(&details)?;
        let mut groups = details.groups(
            "department",
            "data/user/department_ids",
            app.uses("department"),
        )?;
        let audit = &call.context.audit;
        // The call needs a right of its own, so it is made only for settings that need it, and to show the IDs in a trial.
        if standing == Standing::Current && (app.uses("group") || audit.keeps_evidence()) {
            match self.user_groups(api, &id).await {
                Ok(found) => groups.extend(found),
                Err(refusal) if app.uses("group") => return Err(refusal),
                Err(refusal) => audit.keep(|evidence| evidence.unread = Some(refusal.detail)),
            }
        }
        Ok(DirectoryEntry {
            organization,
            id,
            standing,
            name: who.text("data/name"),
            email: details
                .text("data/user/enterprise_email")
                .or_else(|| details.text("data/user/email")),
            groups,
        })
    }

    async fn user_groups(&self, api: &Api<'_>, id: &str) -> Result<Vec<String>, Refusal> {
        let query = text::form(&[
            ("member_id", id),
            ("member_id_type", "union_id"),
            ("page_size", "1000"),
        ]);
        let (mut groups, mut next) = (Vec::new(), String::new());
        for _ in 0..MOST_PAGES {
            let page = self
                .ask(
                    api,
                    &format!("contact/v3/group/member_belong?{query}{next}"),
                )
                .await?;
            groups.extend(page.groups("group", "data/group_list", false)?);
            if !page.flag("data/has_more")? {
                return Ok(groups);
            }
            next = format!(
                "&page_token={}",
                text::percent(&page.required("data/page_token")?)
            );
        }
        Err(Code::LoginUnavailable.because(format!(
            "Feishu lists the user's groups on over {MOST_PAGES} pages"
        )))
    }

    /// A call to the company's directory.
    async fn ask(&self, api: &Api<'_>, path: &str) -> Result<Answer, Fault> {
        let url = self.0.api_url(&format!("/open-apis/{path}"));
        let build = |token: &str| {
            Ok(HttpRequest::new("GET", &url)?.with("authorization", format!("Bearer {token}")))
        };
        api.send_as_app(Retry::Safe, &[], &build).await
    }
}

/// Without the right to `status` the field is left out, and then nobody can be shown to be a member.
fn standing(details: &Answer) -> Result<Standing, Refusal> {
    let flag = |name| details.flag(&format!("data/user/status/{name}"));
    Ok(
        if flag("is_resigned")? || details.at("data/user/status/is_exited") == true {
            Standing::Not("has left")
        } else if flag("is_frozen")? {
            Standing::Not("is suspended")
        } else if !flag("is_activated")? || details.at("data/user/status/is_unjoin") == true {
            Standing::Not("has not joined yet")
        } else {
            Standing::Current
        },
    )
}
