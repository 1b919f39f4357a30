//! A second site, and a browser's part at a chat product.

use fedbridge_protocol::text;
use serde_json::{Value, json};

use crate::rig::*;

pub(super) const OTHER: &str = "https://other.test";
/// A second handoff site, which gives one group and nothing else.
pub(super) const GUESTS: &str = r#"[sources.guests]
kind = "handoff"
url = "https://other.test/sso"
issuer = "https://other.test"
groups = { visitors = ["*"] }
"#;

pub(super) struct Product {
    pub(super) kind: &'static str,
    keys: &'static str,
    /// What it calls department 7, and the ID of `wang`.
    pub(super) department: &'static str,
    pub(super) id: &'static str,
    /// Each call of a first sign-in, in order.
    pub(super) calls: &'static [&'static str],
}

pub(super) const FEISHU: Product = Product {
    kind: "feishu",
    keys: "client_id = 'cli_0simulated'\norganization = '2ed0simulated'",
    department: "od-7",
    id: "on_wang",
    calls: &[
        "https://open.feishu.cn/open-apis/authen/v2/oauth/token",
        "https://open.feishu.cn/open-apis/authen/v1/user_info",
        "https://open.feishu.cn/open-apis/auth/v3/tenant_access_token/internal",
        "https://open.feishu.cn/open-apis/contact/v3/users/on_wang",
        "https://open.feishu.cn/open-apis/contact/v3/group/member_belong",
    ],
};
pub(super) const DINGTALK: Product = Product {
    kind: "dingtalk",
    keys: "client_id = 'dingapp0simulated'\norganization = 'ding0simulated'",
    department: "7",
    id: "unwang",
    calls: &[
        "https://api.dingtalk.com/v1.0/oauth2/userAccessToken",
        "https://api.dingtalk.com/v1.0/contact/users/me",
        "https://api.dingtalk.com/v1.0/oauth2/ding0simulated/token",
        "https://oapi.dingtalk.com/topapi/user/getbyunionid",
        "https://oapi.dingtalk.com/topapi/v2/user/get",
    ],
};
pub(super) const WECOM: Product = Product {
    kind: "wecom",
    keys: "client_id = 1000002\norganization = 'ww0simulated'",
    department: "7",
    id: "wang",
    calls: &[
        "https://qyapi.weixin.qq.com/cgi-bin/gettoken",
        "https://qyapi.weixin.qq.com/cgi-bin/auth/getuserinfo",
        "https://qyapi.weixin.qq.com/cgi-bin/user/get",
    ],
};
pub(super) const PRODUCTS: [Product; 3] = [FEISHU, DINGTALK, WECOM];

impl Product {
    /// The lines of its table. Every member is `staff`, department 7 is `ops`, and group 77 is `billing`.
    pub(super) fn lines(&self) -> String {
        let Self {
            kind,
            keys,
            department,
            ..
        } = self;
        let billing = match *kind {
            "feishu" => ", billing = ['group:g77']",
            "dingtalk" => ", billing = ['role:77']",
            _ => "",
        };
        format!(
            "kind = '{kind}'\n{keys}\nemail_domains = ['corp.example']\ngroups = {{ staff = \
             ['*'], ops = ['department:{department}']{billing} }}\n"
        )
    }

    /// As the source `chat`.
    pub(super) fn setup(&self) -> Setup {
        with(&format!("[sources.chat]\n{}", self.lines()))
    }
}

pub(super) fn with(tables: &str) -> Setup {
    Setup::new().edit("[cors]", &format!("{tables}\n[cors]"))
}

/// A browser that is at a chat product's page.
pub(super) struct AtProduct {
    pub(super) page: String,
    pub(super) cookie: String,
}

impl World {
    pub(super) async fn go_to(&self, link: &str) -> AtProduct {
        let answer = self.get(link).await;
        AtProduct {
            page: answer.location().to_owned(),
            cookie: answer.started().cookie,
        }
    }

    /// The address to which the product sends this person back.
    pub(super) fn pick(&self, browser: &AtProduct, user: &str) -> String {
        let form = text::form(&[("user", user)]).into_bytes();
        let answer = self
            .wire
            .chat
            .handle(http::Request::post(&browser.page).body(form).unwrap());
        answer.headers()["location"].to_str().unwrap().to_owned()
    }

    pub(super) async fn arrive(&self, browser: &AtProduct, address: &str) -> Answer {
        self.request("GET", address, &[("cookie", &browser.cookie)], "")
            .await
    }

    pub(super) async fn chat_sign_in(&self, link: &str, user: &str) -> Answer {
        let browser = self.go_to(link).await;
        self.arrive(&browser, &self.pick(&browser, user)).await
    }

    pub(super) fn chat(&self, control: &str, input: Value) -> Value {
        self.wire.chat.control(control, input).unwrap()
    }
}

impl Instance {
    /// Comes back from the source `guests`, with the same user as [`Instance::finish`] has.
    pub(super) async fn finish_as_guest(&self, started: &Started, changes: Value) -> Answer {
        let claims = self.claims(started, &merged(json!({"iss": OTHER}), &changes));
        let secret = format!("login-guests: {HANDOFF}");
        let token = jwt(&json!({"alg": "HS256"}), &claims, hs256(&secret));
        self.come_back(started, &[("token", &token)]).await
    }
}
