//! Our app at a chat product: the settings that all three have, and the end of each sign-in.

use std::borrow::Cow;
use std::collections::BTreeSet;

use fedbridge_protocol::identity::{DirectoryEntry, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal, urls};

use crate::sources::call::{Call, Return};
use crate::sources::connector::Connector;
use crate::sources::kind::Connection;
use crate::table::{SettingsError, Table};

pub(super) const KEYS: &[&str] = &["client_id", "organization", "endpoint"];

#[derive(Clone, Copy, Debug)]
pub(super) struct Hosts {
    pub(super) login: &'static str,
    pub(super) api: &'static str,
}

#[derive(Clone, Debug)]
pub(super) struct ChatApp {
    pub(super) client_id: String,
    pub(super) organization: String,
    pub(super) secret: Secret,
    hosts: Hosts,
    /// One origin in place of all the product's hosts.
    endpoint: Option<String>,
    /// The kinds of the product's groups that the settings use.
    kinds_in_use: BTreeSet<String>,
}

impl ChatApp {
    /// `kinds` are those of the product's groups, such as `department`.
    pub(super) fn read(
        table: &Table<'_>,
        secret: Secret,
        hosts: Hosts,
        kinds: &[&str],
    ) -> Result<Self, SettingsError> {
        let (client_id, organization) = (
            table.required_word("client_id", 128)?,
            table.required_word("organization", 128)?,
        );
        let groups = table.map("groups", Table::list)?;
        if groups.is_empty() {
            return Err(table.error(
                "groups",
                "is required: say who is in each of your groups, as in { staff = [\"*\"] }",
            ));
        }
        let mut kinds_in_use = BTreeSet::new();
        for theirs in groups.values().flatten().filter(|theirs| *theirs != "*") {
            match theirs.split_once(':') {
                Some((kind, id)) if kinds.contains(&kind) && is_id(id) => {
                    kinds_in_use.insert(kind.to_owned())
                }
                _ => {
                    let forms = kinds.join(":ID, ");
                    return Err(table.error(
                        "groups",
                        format!(
                            "has {theirs:?}, and takes {forms}:ID or \"*\"; `fedbridge try` shows \
                             the IDs"
                        ),
                    ));
                }
            };
        }
        Ok(Self {
            client_id,
            organization,
            secret,
            hosts,
            endpoint: table.parsed("endpoint", urls::origin)?,
            kinds_in_use,
        })
    }

    pub(super) fn connection(self, connector: impl Connector + 'static) -> Connection {
        Connection {
            connector: Box::new(connector),
            site_url: self.login_url(""),
            secret: Some(self.secret),
            tokens: None,
            signs_out: false,
            issued: vec![
                ("client_id", self.client_id),
                ("organization", self.organization),
            ],
            has_own_return: false,
            domain_file: None,
        }
    }

    pub(super) fn login_url(&self, path: &str) -> String {
        self.url(self.hosts.login, path)
    }

    pub(super) fn api_url(&self, path: &str) -> String {
        self.url(self.hosts.api, path)
    }

    pub(super) fn url(&self, origin: &str, path: &str) -> String {
        format!("{}{path}", self.endpoint.as_deref().unwrap_or(origin))
    }

    pub(super) fn uses(&self, kind: &str) -> bool {
        self.kinds_in_use.contains(kind)
    }

    /// Nothing but the browser ties the code to this sign-in, so it works once here, whatever the product does.
    pub(super) async fn admit(
        &self,
        call: &Call<'_>,
        back: &Return<'_>,
        code: &str,
        entry: DirectoryEntry,
    ) -> Result<User, Refusal> {
        call.context
            .audit
            .keep(|evidence| evidence.entry = Some(entry.clone()));
        let user = entry.verify(&self.organization, call.trust, call.client.clock.now())?;
        let parts = [call.trust.name(), code];
        back.replay
            .use_once(call.context.deadline, "source's code", &parts)
            .await?;
        Ok(user)
    }
}

/// A user who declines comes back with no code, and at WeCom with no error either.
pub(super) fn code<'a>(back: &Return<'a>, parameter: &str) -> Result<Cow<'a, str>, Refusal> {
    if back.params.optional(parameter)?.is_none() {
        return Err(
            Code::LoginDeclined.because(format!("the browser came back with no {parameter}"))
        );
    }
    back.code(parameter)
}

/// Names can be edited and repeated, so they are refused where they can be told from an ID.
fn is_id(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic()) && text != "*"
}
