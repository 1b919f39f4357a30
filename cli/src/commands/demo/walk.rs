//! `fedbridge demo --check`: each flow as a browser or a program would walk it, judged by what Huawei's side saw.

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::http::HttpRequest;
use fedbridge_simulator::{Browser, Huawei, Shop, Visit};
use serde_json::{Value, json};

use super::urls::Urls;
use crate::fetch::Fetcher;
use crate::report::Report;

struct Walk<'a> {
    urls: &'a Urls,
    huawei: &'a Huawei,
    client: Fetcher,
    browser: Browser,
}

pub(super) async fn every_flow(
    client: Fetcher,
    urls: &Urls,
    huawei: &Huawei,
    shop: &Shop,
) -> Report {
    let mut walk = Walk {
        urls,
        huawei,
        client,
        browser: Browser::default(),
    };
    let mut report = Report::default();
    let mut judge = |name, outcome: Result<String>| {
        report.judge(name, outcome.map_err(|error| format!("{error:#}")), "")
    };
    judge(
        "partner sign-in",
        walk.console("/saml/partner/start", Some(("user", "alice")), "partner")
            .await,
    );
    judge(
        "staff sign-in",
        walk.console("/saml/staff/start", None, "virtual_user")
            .await,
    );
    judge(
        "console through an agency",
        walk.console(
            "/federation/login?source=login",
            Some(("agency", "ops-admin")),
            "agency",
        )
        .await,
    );
    judge(
        "Meeting token",
        walk.api("/meeting/token", "meeting", json!({}), "meeting")
            .await,
    );
    judge(
        "temporary keys",
        walk.api(
            "/federation/token",
            "token",
            json!({"app": "staff", "kind": "credentials"}),
            "token",
        )
        .await,
    );
    judge("first login and bind notice", walk.first_login(shop).await);
    judge("customer lookup", walk.customer().await);
    judge("sign-in with Feishu", walk.chat().await);
    report
}

impl Walk<'_> {
    async fn console(
        &mut self,
        path: &str,
        choice: Option<(&str, &str)>,
        flow: &str,
    ) -> Result<String> {
        let visit = self.open(path, choice).await?;
        let place = visit.url.split('?').next().unwrap_or_default();
        ensure!(
            visit.status == 200 && place.starts_with(&format!("{}/console/", self.urls.huawei)),
            "it ended at {place} with {}",
            visit.status
        );
        self.last_sign_in(flow, "alice")
    }

    /// A customer with no Huawei account, in a browser of their own.
    async fn first_login(&mut self, shop: &Shop) -> Result<String> {
        self.browser = Browser::default();
        let visit = self
            .open("/saml/partner/start?first_login=true", Some(("user", "li")))
            .await?;
        let place = visit.url.split('?').next().unwrap_or_default();
        ensure!(
            visit.status == 200 && place == format!("{}/saml/partner/bind", self.urls.fedbridge),
            "it ended at {place} with {}",
            visit.status
        );
        let notices = shop.control("notices", json!({}))?;
        let field = |pointer| notices.pointer(pointer).and_then(Value::as_str);
        let (Some("li"), Some(account)) = (field("/0/user_id"), field("/0/domain_name")) else {
            bail!("the shop got no bind notice for li");
        };
        Ok(format!(
            "the shop was told that li has the new account {account}"
        ))
    }

    /// Feishu lets both through, and only the member may go on.
    async fn chat(&mut self) -> Result<String> {
        for (user, status) in [("guest", 403), ("wang", 200)] {
            self.browser = Browser::default();
            let visit = self
                .open("/federation/login?source=feishu", Some(("user", user)))
                .await?;
            ensure!(visit.status == status, "{user} ended with {}", visit.status);
        }
        Ok(format!(
            "a stranger was refused, and {}",
            self.last_sign_in("agency", "feishu_on_wang")?
        ))
    }

    /// `choice` fills in the one page that waits for a person.
    async fn open(&mut self, path: &str, choice: Option<(&str, &str)>) -> Result<Visit> {
        let visit = self
            .go(&format!("{}{path}", self.urls.fedbridge), None)
            .await?;
        let Some(choice) = choice else {
            return Ok(visit);
        };
        let (action, fields) = visit.form(&[choice])?;
        self.go(&action, Some(fields)).await
    }

    /// The browser is still li's, whose account Huawei has just made.
    async fn customer(&mut self) -> Result<String> {
        let account = self
            .post("/customers/partner", "customer", json!({}))
            .await?;
        ensure!(
            account.get("created") == Some(&json!(false)),
            "li's account was not found again: {account}"
        );
        Ok("li's account was found again, and no second one was made".into())
    }

    async fn api(&mut self, path: &str, scope: &str, body: Value, flow: &str) -> Result<String> {
        self.post(path, scope, body).await?;
        self.last_sign_in(flow, "alice")
    }

    async fn post(&mut self, path: &str, scope: &str, body: Value) -> Result<Value> {
        let minted: Value = serde_json::from_str(
            &self
                .go(&format!("{}/token?scope={scope}", self.urls.shop), None)
                .await?
                .body,
        )?;
        let token = minted
            .get("token")
            .and_then(Value::as_str)
            .context("the shop gave no token")?;
        let request = HttpRequest::new("POST", &format!("{}{path}", self.urls.fedbridge))?
            .with("authorization", format!("Bearer {token}"));
        let response = self.client.send(request.json(&body)).await?;
        ensure!(
            response.status == 200,
            "it answered {}: {}",
            response.status,
            response.json()
        );
        Ok(response.json())
    }

    fn last_sign_in(&self, flow: &str, name: &str) -> Result<String> {
        let sign_ins = self.huawei.control("sign-ins", json!({}))?;
        let last = sign_ins
            .as_array()
            .and_then(|list| list.last())
            .filter(|last| last.get("flow").is_some_and(|seen| seen == flow));
        let user = last
            .and_then(|last| last.get("user"))
            .and_then(Value::as_str)
            .context("the simulated Huawei saw no sign-in")?;
        ensure!(
            user.contains(name),
            "the simulated Huawei signed in {user}, not {name}"
        );
        Ok(format!("the simulated Huawei signed in {user}"))
    }

    async fn go(&mut self, url: &str, form: Option<Vec<(String, String)>>) -> Result<Visit> {
        let client = &self.client;
        Ok(self
            .browser
            .go(url, form, |request| async {
                send(client, request)
                    .await
                    .map_err(|error| format!("{error:#}"))
            })
            .await?)
    }
}

async fn send(
    client: &Fetcher,
    request: http::Request<Vec<u8>>,
) -> Result<http::Response<Vec<u8>>> {
    let mut outgoing = HttpRequest::new(
        if request.method() == "POST" {
            "POST"
        } else {
            "GET"
        },
        &request.uri().to_string(),
    )?;
    for name in ["accept", "cookie", "content-type"] {
        outgoing.headers.extend(
            request
                .headers()
                .get(name)
                .and_then(|value| value.to_str().ok())
                .map(|value| (name, value.to_owned())),
        );
    }
    outgoing.body = request.into_body();
    let received = client.send(outgoing).await?;
    let mut response = http::Response::builder()
        .status(received.status)
        .body(received.body)?;
    *response.headers_mut() = received.headers;
    Ok(response)
}
