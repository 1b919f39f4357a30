//! The browser's and the site's part in a sign-in.

use std::collections::BTreeMap;

use fedbridge_protocol::text;
use serde_json::{Value, json};

use super::{Answer, Authn, HANDOFF, Instance, SHOP, URL, hs256, jwt, merged, query_of};

/// A browser that has been sent to the site.
#[derive(Clone)]
pub(crate) struct Started {
    pub(crate) cookie: String,
    pub(crate) state: String,
    pub(crate) back: String,
    /// What the site was asked.
    pub(crate) asked: BTreeMap<String, String>,
}

impl Answer {
    #[track_caller]
    pub(crate) fn started(&self) -> Started {
        let asked = query_of(self.location());
        let cookie = self
            .header("set-cookie")
            .unwrap()
            .split(';')
            .next()
            .unwrap()
            .to_owned();
        let back = asked
            .get("return_to")
            .or(asked.get("redirect_uri"))
            .cloned()
            .unwrap_or(format!("{URL}/saml/post"));
        Started {
            cookie,
            state: asked["state"].clone(),
            back,
            asked,
        }
    }
}

impl Instance {
    pub(crate) fn claims(&self, started: &Started, changes: &Value) -> Value {
        let (now, nonce) = (self.now().0, started.asked.get("nonce"));
        let user = json!({
            "iss": SHOP,
            "aud": started.back,
            "nonce": nonce,
            "iat": now,
            "exp": now + 300,
            "sub": "alice",
            "groups": ["staff", "ops", "billing"],
        });
        merged(user, changes)
    }

    pub(crate) fn token(&self, started: &Started, changes: &Value) -> String {
        jwt(
            &json!({"alg": "HS256", "typ": "JWT"}),
            &self.claims(started, changes),
            hs256(HANDOFF),
        )
    }

    /// Comes back from the site with `fields` beside the state.
    pub(crate) async fn come_back(&self, started: &Started, fields: &[(&str, &str)]) -> Answer {
        self.post(
            &started.back,
            &started.cookie,
            &[&[("state", started.state.as_str())], fields].concat(),
        )
        .await
    }

    /// Comes back with a token that differs from a good one by `changes`.
    pub(crate) async fn finish(&self, started: &Started, changes: Value) -> Answer {
        self.come_back(started, &[("token", &self.token(started, &changes))])
            .await
    }

    pub(crate) async fn begin(&self, app: &str) -> Started {
        self.redirect(&self.authn(app)).await.started()
    }

    pub(crate) async fn sign_in(&self, request: &Authn, changes: Value) -> Answer {
        self.finish(&self.redirect(request).await.started(), changes)
            .await
    }

    /// For a request that is declined without a visit to the site.
    pub(crate) async fn answered_at_once(&self, request: &Authn) -> Answer {
        let answer = self.redirect(request).await;
        assert!(
            answer
                .location()
                .starts_with("https://sso.test/saml/post?state=")
        );
        self.request(
            "GET",
            answer.location(),
            &[("cookie", &answer.started().cookie)],
            "",
        )
        .await
    }

    /// Has Huawei send its own request, and returns what it made of our answer.
    pub(crate) async fn partner_sign_in(&self) -> Result<Value, String> {
        let link = self.get("/saml/partner/start").await;
        self.through_huawei(link.location()).await
    }

    pub(crate) async fn through_huawei(&self, link: &str) -> Result<Value, String> {
        let redirect = self
            .huawei
            .handle(http::Request::get(link).body(Vec::new()).unwrap());
        let started = self
            .get(redirect.headers()["location"].to_str().unwrap())
            .await
            .started();
        self.deliver(&self.finish(&started, json!({})).await)
    }

    /// Posts the page's form to Huawei.
    pub(crate) fn deliver(&self, page: &Answer) -> Result<Value, String> {
        let (action, fields) = page.form();
        let body = text::form(
            &fields
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_str()))
                .collect::<Vec<_>>(),
        );
        let request = http::Request::post(action)
            .header("content-type", "application/x-www-form-urlencoded")
            .header("accept", "application/json");
        let response = self.huawei.handle(request.body(body.into()).unwrap());
        if response.status().is_redirection() {
            Ok(self.last_sign_in())
        } else {
            Err(String::from_utf8_lossy(response.body()).into())
        }
    }
}
