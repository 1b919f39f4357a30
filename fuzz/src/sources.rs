//! A whole sign-in at a chat product that may answer anything. Only a member of the company may get in.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpError, HttpRequest, HttpResponse, Transport};
use fedbridge_clouds::{Clock, Variables};
use fedbridge_federation_url::FederationUrl;
use fedbridge_protocol::Timestamp;
use fedbridge_shared::log::LogSink;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::web::{Query, Request, Response};
use fedbridge_shared::{Environment, Router, Runtime};
use serde_json::Value;

use crate::{NOW, PUBLIC_URL, TASKS};

/// Each kind, with the fields that its answers must hold for a user to be a member.
const PROOFS: [(&str, &[(&str, &str)]); 3] = [
    (
        "feishu",
        &[
            ("/data/tenant_key", "ours"),
            ("/data/user/status/is_resigned", "false"),
            ("/data/user/status/is_frozen", "false"),
        ],
    ),
    (
        "dingtalk",
        &[("/result/contact_type", "0"), ("/result/active", "true")],
    ),
    ("wecom", &[("/status", "1")]),
];

/// It gives its answers in turn, and opens no connection.
struct Script(Mutex<std::vec::IntoIter<(u16, Vec<u8>)>>);

#[async_trait]
impl Transport for Script {
    async fn send(&self, _: HttpRequest) -> Result<HttpResponse, HttpError> {
        let next = self.0.lock().expect("a panic is a finding").next();
        let (status, body) = next.ok_or(HttpError::Timeout)?;
        Ok(HttpResponse {
            status,
            headers: Default::default(),
            body,
        })
    }
}

#[async_trait]
impl Clock for Script {
    fn now(&self) -> Timestamp {
        NOW
    }

    async fn sleep(&self, _: Duration) {}
}

impl LogSink for Script {
    fn write(&self, line: &[u8]) {
        assert_eq!(
            line.iter().filter(|byte| byte.is_ascii_control()).count(),
            1
        );
        assert!(!String::from_utf8_lossy(line).contains(['\u{85}', '\u{9b}', '\u{2028}']));
        serde_json::from_slice::<Value>(line).expect("a line of the log is not JSON");
    }
}

/// The first line is the kind and the browser's `X-Forwarded-For`. Each other is an answer: its status, a space and its
/// body.
pub(crate) fn run(input: &[u8]) -> bool {
    TASKS.block_on(sign_in(input)).unwrap_or(false)
}

async fn sign_in(input: &[u8]) -> Option<bool> {
    let mut lines = input.split(|byte| *byte == b'\n');
    let (kind, forwarded) = str::from_utf8(lines.next()?).ok()?.split_once(' ')?;
    let (_, proofs) = PROOFS.into_iter().find(|(known, _)| *known == kind)?;
    let answer = |line: &[u8]| {
        let (status, body) = line.split_at_checked(4)?;
        Some((
            str::from_utf8(status).ok()?.trim().parse().ok()?,
            body.to_vec(),
        ))
    };
    let answers: Vec<_> = lines.filter_map(answer).collect();
    let router = router(kind, answers.clone());
    let get = async |path: &str, query: String, cookie: &str| {
        let headers = [
            ("accept", "text/html"),
            ("cookie", cookie),
            ("x-forwarded-for", forwarded),
        ];
        let request = Request {
            method: "GET".into(),
            path: path.into(),
            query: Query::Raw(query),
            headers: headers
                .map(|(name, value)| (name.into(), value.into()))
                .into(),
            ..Request::default()
        };
        assert!(request.forwarded_for().count() <= forwarded.split(',').count());
        router.respond(&router.context("id".into()), &request).await
    };

    let leaving = get("/federation/login", "choose=1".into(), "").await;
    let state = header(&leaving, "location")
        .split_once("state=")?
        .1
        .split('&')
        .next()?;
    let cookie = header(&leaving, "set-cookie").split(';').next()?;
    let code = if kind == "dingtalk" {
        "authCode"
    } else {
        "code"
    };
    let page = get(
        "/federation/callback",
        format!("state={state}&{code}=made-up"),
        cookie,
    )
    .await;
    assert!(!page.body.contains("<marquee"), "a name became markup");
    if page.status >= 400 {
        return Some(false);
    }
    for (pointer, value) in proofs {
        let proves = |(status, body): &(u16, Vec<u8>)| {
            let body: Value = serde_json::from_slice(body).unwrap_or_default();
            let found = body.pointer(pointer).map(Value::to_string);
            (200..300).contains(status)
                && found.is_some_and(|found| found.trim_matches('"') == *value)
        };
        assert!(answers.iter().any(proves), "let in without {pointer}");
    }
    Some(true)
}

fn header<'a>(response: &'a Response, name: &str) -> &'a str {
    let found = response.headers.iter().find(|(own, _)| *own == name);
    found.map_or("", |(_, value)| value)
}

fn router(kind: &str, answers: Vec<(u16, Vec<u8>)>) -> Router {
    let text = format!(
        r#"public_url = "{PUBLIC_URL}"
        secrets.dir = "fixtures/secrets"
        huawei.account_id = "1"
        broker.agencies = {{ ops = ["staff"], admin = ["sre"] }}
        [login]
        kind = "{kind}"
        client_id = "1"
        organization = "ours"
        groups = {{ staff = ["*"], sre = ["department:7"] }}
        email_domains = ["corp.example"]"#
    );
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("fedbridge.toml");
    let settings = Settings::read(&path, &Variables::default(), &|_, _| {
        Ok(text.clone().into())
    });
    let settings = settings.expect("the settings are refused");
    let script = Arc::new(Script(Mutex::new(answers.into_iter())));
    let environment = Environment {
        clock: script.clone(),
        transport: script.clone(),
        log: script,
        ..Environment::real(&settings, Variables::default())
    };
    let runtime = Runtime::new(settings, environment);
    Router::new(&runtime).with(&runtime, FederationUrl::new)
}
