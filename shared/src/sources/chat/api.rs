//! Calls to a chat product. Its failures may come with status 200, and its secrets travel in queries, so an answer is
//! judged by its body, and no URL is ever put in a message.

use std::sync::Arc;

use fedbridge_clouds::http::{HttpError, HttpRequest, Retry};
use fedbridge_protocol::{Code, Refusal, text};
use serde_json::Value;

use super::app::ChatApp;
use crate::cache::Refresh;
use crate::secrets::LoadedRing;
use crate::sources::call::Call;
use crate::sources::connector::Finding;
use crate::sources::documents::AppToken;

type Built = Result<HttpRequest, HttpError>;

/// What differs between the products' calls.
pub(super) struct Dialect {
    pub(super) product: &'static str,
    /// From the app and its secret.
    pub(super) app_token_request: fn(&ChatApp, &str) -> Built,
    /// The fields of its answer that have the token and its seconds.
    pub(super) app_token_fields: [&'static str; 2],
    pub(super) errors: &'static [(&'static [&'static str], Meaning)],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    /// The app's token has ended, or was replaced.
    OldAppToken,
    /// A stranger can choose the code, so this is no fault of ours.
    BadCode,
    /// To follow "the user".
    NoMember(&'static str),
    /// What the operator can do about it.
    Advice(&'static str),
}

/// A call that failed.
pub(super) struct Fault {
    pub(super) status: Option<u16>,
    pub(super) meaning: Option<Meaning>,
    pub(super) refusal: Refusal,
}

/// The body of a call that succeeded.
pub(super) struct Answer {
    body: Value,
    /// The product and the call, for messages.
    from: String,
}

pub(super) struct Api<'a> {
    call: &'a Call<'a>,
    app: &'a ChatApp,
    dialect: &'static Dialect,
    secret: Arc<LoadedRing>,
}

impl<'a> Api<'a> {
    /// The secret is read even while a token is cached, so that revoking it stops sign-ins.
    pub(super) async fn open(
        call: &'a Call<'a>,
        app: &'a ChatApp,
        dialect: &'static Dialect,
    ) -> Result<Self, Refusal> {
        let secret = call.client.reader(&app.secret).get(call.context).await?;
        Ok(Self {
            call,
            app,
            dialect,
            secret,
        })
    }

    pub(super) fn secret(&self) -> Result<&str, Refusal> {
        self.secret.text()
    }

    /// `confided` is the code or token that it carries.
    pub(super) async fn send(
        &self,
        retry: Retry,
        confided: &[&str],
        build: &(dyn Fn() -> Built + Sync),
    ) -> Result<Answer, Fault> {
        let path = build().map(|request| request.url.path().to_owned());
        let from = format!("{}'s {}", self.dialect.product, path.unwrap_or_default());
        let http = &self.call.client.documents.http;
        let response = http.send(self.call.context.deadline, retry, build).await;
        let response =
            response.map_err(|error| Code::LoginUnavailable.because(format!("{from}: {error}")))?;
        let (status, body) = (response.status, response.json());
        let first = |names: &[&str]| {
            names
                .iter()
                .filter_map(|name| body.get(*name))
                .find(|value| !is_nothing(value))
        };
        let code = match first(&["errcode", "code", "error"]) {
            None if status == 200 && body.is_object() => return Ok(Answer { body, from }),
            code => text::loggable(code.and_then(as_id).as_deref()),
        };
        let mut detail = format!("{from} answered {status} with the code {code}");
        if let Some(Value::String(message)) =
            first(&["errmsg", "error_description", "msg", "message"])
        {
            detail += &format!(
                ", {}",
                text::reason(message, &[confided, &[self.secret()?]].concat())
            );
        }
        let mut known = self.dialect.errors.iter();
        let meaning = known
            .find(|(codes, _)| codes.contains(&code.as_str()))
            .map(|(_, meaning)| *meaning);
        let refusal = match meaning {
            Some(Meaning::BadCode) => Code::BadToken.because(format!(
                "the code is used, expired, made up or another app's: {detail}"
            )),
            Some(Meaning::NoMember(why)) => {
                Code::NotPermitted.because(format!("the user {why}: {detail}"))
            }
            Some(Meaning::Advice(advice)) => {
                Code::LoginUnavailable.because(format!("{detail}; {advice}"))
            }
            Some(Meaning::OldAppToken) | None => Code::LoginUnavailable.because(detail),
        };
        Err(Fault {
            status: Some(status),
            meaning,
            refusal,
        })
    }

    /// Under the app's own token, which is renewed once if the product refuses it.
    pub(super) async fn send_as_app(
        &self,
        retry: Retry,
        confided: &[&str],
        build: &(dyn Fn(&str) -> Built + Sync),
    ) -> Result<Answer, Fault> {
        let attempt = async |refresh| {
            let app_token = self.app_token(refresh).await?;
            let token = app_token.token.expose();
            self.send(retry, &[confided, &[token]].concat(), &|| build(token))
                .await
        };
        match attempt(Refresh::WhenDue).await {
            Err(fault) if fault.meaning == Some(Meaning::OldAppToken) => {
                attempt(Refresh::Now).await
            }
            outcome => outcome,
        }
    }

    async fn app_token(&self, refresh: Refresh) -> Result<Arc<AppToken>, Refusal> {
        let cache = self.call.client.documents.app_token(&self.app.secret)?;
        let get = |refresh| {
            cache.get(self.call.context.deadline, None, refresh, || {
                self.fetch_app_token()
            })
        };
        match get(refresh).await? {
            token if token.key_id == self.secret.current().id => Ok(token),
            _ => get(Refresh::Now).await,
        }
    }

    async fn fetch_app_token(&self) -> Result<AppToken, Refusal> {
        let secret = self.secret()?;
        let build = || (self.dialect.app_token_request)(self.app, secret);
        // Whatever its code means at another call, here it is about the app.
        let refused = |fault: Fault| Code::LoginUnavailable.because(fault.refusal.detail);
        let answer = self.send(Retry::Safe, &[], &build).await.map_err(refused)?;
        let [token, seconds] = self.dialect.app_token_fields;
        Ok(AppToken {
            token: answer.required(token)?.as_str().into(),
            seconds: answer.at(seconds).as_i64().unwrap_or_default(),
            key_id: self.secret.current().id.clone(),
        })
    }

    /// Tries the app's credentials, and then `more` of its set-up.
    pub(super) async fn check(
        call: &'a Call<'a>,
        app: &'a ChatApp,
        dialect: &'static Dialect,
        more: impl AsyncFnOnce(&Self) -> Finding,
    ) -> Vec<Finding> {
        let advice = format!(
            "check client_id, organization and the secret {}",
            app.secret
        );
        let finding = |outcome| Finding::of(" credentials", outcome, &advice);
        let opening = async {
            let api = Self::open(call, app, dialect).await?;
            api.app_token(Refresh::WhenDue).await.map(|_| api)
        };
        match opening.await {
            Ok(api) => vec![
                finding(Ok(format!("{} gives the app a token", dialect.product))),
                more(&api).await,
            ],
            Err(refusal) => vec![finding(Err(refusal))],
        }
    }
}

impl Answer {
    /// `path` has slashes between its parts.
    pub(super) fn at(&self, path: &str) -> &Value {
        self.body
            .pointer(&format!("/{path}"))
            .unwrap_or(&Value::Null)
    }

    /// Text that is not empty, or a whole number.
    pub(super) fn text(&self, path: &str) -> Option<String> {
        as_id(self.at(path))
    }

    pub(super) fn required(&self, path: &str) -> Result<String, Refusal> {
        self.text(path).ok_or_else(|| self.lacks(path))
    }

    pub(super) fn flag(&self, path: &str) -> Result<bool, Refusal> {
        self.at(path).as_bool().ok_or_else(|| self.lacks(path))
    }

    /// A list of IDs, or of objects that have an `id`, each as `KIND:ID`.
    pub(super) fn groups(
        &self,
        kind: &str,
        path: &str,
        is_required: bool,
    ) -> Result<Vec<String>, Refusal> {
        let group =
            |item: &Value| Some(format!("{kind}:{}", as_id(item.get("id").unwrap_or(item))?));
        let groups = match self.at(path) {
            Value::Null if !is_required => Some(Vec::new()),
            list => list
                .as_array()
                .and_then(|list| list.iter().map(group).collect()),
        };
        groups.ok_or_else(|| self.lacks(path))
    }

    /// An answer about someone else proves nothing of this user.
    pub(super) fn require_about(&self, path: &str, id: &str) -> Result<(), Refusal> {
        match self.text(path) {
            Some(other) if !other.eq_ignore_ascii_case(id) => Err(Code::LoginUnavailable
                .because(format!("{} answered about another user", self.from))),
            _ => Ok(()),
        }
    }

    fn lacks(&self, path: &str) -> Refusal {
        let field = path.replace('/', ".");
        Code::LoginUnavailable.because(format!(
            "{} gave no usable {field}; the app may lack the right to it",
            self.from
        ))
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self {
            status: None,
            meaning: None,
            refusal,
        }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        fault.refusal
    }
}

fn is_nothing(value: &Value) -> bool {
    value.is_null() || value == 0 || value == "0" || value == ""
}

fn as_id(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_id_is_some_text_or_a_whole_number() {
        let found = [json!("7"), json!(7), json!(""), json!(7.5)].map(|value| as_id(&value));
        assert_eq!(found, [Some("7".into()), Some("7".into()), None, None]);
    }
}
