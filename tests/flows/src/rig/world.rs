//! One deployment with every flow on, its keys in the simulator's CSMS.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use fedbridge_federation_url::FederationUrl;
use fedbridge_rotate::manual;
use fedbridge_shared::keys::{Key, Material, Ring, Secret, State};
use fedbridge_shared::runtime::{self, Call, Clock, Handler, Invocation, Services};
use fedbridge_shared::settings::{Settings, SettingsError};
use fedbridge_shared::web::{Query, Request};
use fedbridge_shared::{Timestamp, saml, text};
use fedbridge_simulator::{Huawei, HuaweiOptions};
use serde_json::{Value, json};

use super::wire::{FakeClock, Lines};
use super::{Answer, HANDOFF, HUAWEI, Rsa, SHOP, URL, Wire, changed, hs256, jwt, merged, sp_metadata};

const SETTINGS: &str = r#"public_url = "https://sso.test"
[secrets]
store = "csms"
endpoint = "https://huawei.test"
project_id = "project"
[login]
url = "https://shop.test/sso"
issuer = "https://shop.test"
logout_url = "https://shop.test/logout"
[cors]
origins = ["https://shop.test"]
[huawei]
auth_url = "https://huawei.test"
console_url = "https://huawei.test/console/"
iam_url = "https://huawei.test"
meeting_url = "https://huawei.test"
account_id = "0123456789abcdef0123456789abcdef"
[apps.partner]
profile = "huawei-partner"
metadata = "huawei.xml"
account_type = "ZXT"
bp_id = "bp-1"
[apps.staff]
profile = "huawei-iam"
metadata = "huawei.xml"
token_metadata = "iam.xml"
idp_id = "fedbridge"
groups = ["staff"]
[apps.wiki]
profile = "generic"
metadata = "wiki.xml"
groups = ["staff"]
attributes = { mail = "email", memberOf = "groups" }
[meeting]
app_id = "app1"
groups = ["staff"]
corp_admin_groups = ["owners"]
provider_admin_groups = ["providers"]
[broker]
"#;

pub(crate) struct Setup {
    files: BTreeMap<&'static str, Vec<u8>>,
    variables: Vec<(String, String)>,
    clock: Arc<FakeClock>,
    huawei: Huawei,
}

pub(crate) struct World {
    setup: Setup,
    pub(crate) wire: Arc<Wire>,
    instance: Instance,
}

/// One running copy of the functions, with caches of its own.
pub(crate) struct Instance {
    services: Services,
    broker: FederationUrl,
    log: Arc<Lines>,
    pub(crate) huawei: Huawei,
}

impl Setup {
    pub(crate) fn new() -> Self {
        let clock = Arc::new(FakeClock::new());
        let shared = clock.clone();
        let options = HuaweiOptions {
            clock: Arc::new(move || shared.now().0),
            key: Some(Rsa::Provider.der()),
            ..HuaweiOptions::new(HUAWEI)
        };
        let huawei = Huawei::new(options).unwrap();
        let fetch =
            |path| huawei.handle(http::Request::get(format!("{HUAWEI}{path}")).body(Vec::new()).unwrap()).into_body();
        let files = BTreeMap::from([
            ("fedbridge.toml", SETTINGS.into()),
            ("huawei.xml", fetch("/authui/saml/metadata.xml")),
            ("iam.xml", fetch("/v3-ext/auth/OS-FEDERATION/SSO/metadata")),
            ("wiki.xml", sp_metadata().into()),
        ]);
        Self { files, variables: Vec::new(), clock, huawei }
    }

    /// Overrides a setting, such as `apps.wiki.sign`.
    pub(crate) fn set(mut self, key: &str, value: &str) -> Self {
        self.variables.push((format!("FEDBRIDGE_{}", key.replace('.', "__").to_uppercase()), value.to_owned()));
        self
    }

    pub(crate) fn edit(self, from: &str, to: &str) -> Self {
        self.edit_file("fedbridge.toml", from, to)
    }

    pub(crate) fn edit_file(self, name: &'static str, from: &str, to: &str) -> Self {
        self.save(name, |text| changed(text, from, to).into())
    }

    pub(crate) fn save(mut self, name: &'static str, bytes: impl FnOnce(&str) -> Vec<u8>) -> Self {
        let old = self.files.remove(name).unwrap_or_default();
        self.files.insert(name, bytes(str::from_utf8(&old).unwrap()));
        self
    }

    pub(crate) fn settings(&self) -> Result<Settings, SettingsError> {
        let read =
            |path: &Path, _| self.files.get(path.to_str().unwrap()).cloned().ok_or(std::io::ErrorKind::NotFound.into());
        Settings::read(Path::new("fedbridge.toml"), &self.variables, &read)
    }

    pub(crate) async fn start(mut self) -> World {
        let operator = self.huawei.control("user", json!({"name": "operator"})).unwrap();
        for (name, field) in [("HUAWEICLOUD_SDK_AK", "access"), ("HUAWEICLOUD_SDK_SK", "secret")] {
            self.variables.push((name.into(), operator[field].as_str().unwrap().into()));
        }
        let wire = Wire::new(self.huawei.clone());
        let world = World { instance: self.instance(&wire), wire, setup: self };
        world.provision().await;
        world.wire.take("");
        world
    }

    fn instance(&self, wire: &Arc<Wire>) -> Instance {
        let log = Arc::new(Lines::default());
        let outside = runtime::World {
            variables: self.variables.clone(),
            clock: self.clock.clone(),
            log: log.clone(),
            transport: wire.clone(),
        };
        let services = Services::new(self.settings().unwrap(), outside);
        Instance { services, broker: FederationUrl::default(), log, huawei: self.huawei.clone() }
    }
}

impl World {
    pub(crate) async fn new() -> Self {
        Setup::new().start().await
    }

    pub(crate) fn advance(&self, seconds: i64) {
        self.setup.clock.advance(seconds);
    }

    pub(crate) fn another_instance(&self) -> Instance {
        self.setup.instance(&self.wire)
    }

    async fn provision(&self) {
        let call = self.call();
        let is_provider = call.settings.meeting.as_ref().is_some_and(|meeting| meeting.is_provider);
        self.control("meeting-app", json!({"app_id": "app1", "app_key": "the first appKey", "mode": if is_provider { "provider" } else { "enterprise" }}));
        for name in ["ops", "billing", "root"] {
            self.control("agency", json!({"name": name}));
        }
        for secret in Secret::in_use(call.settings) {
            match secret {
                Secret::Saml(_) => drop(manual::import(&call, &secret, Rsa::Ours.material()).await.unwrap()),
                Secret::Handoff => self.store(&secret, Material::Text(HANDOFF.into())).await,
                Secret::Meeting => self.store(&secret, Material::Text("the first appKey".into())).await,
                Secret::Broker => self.store(&secret, self.access_key("broker")).await,
                _ if secret.is_generated() => assert!(manual::init(&call, &secret).await.unwrap()),
                _ if secret.is_optional() => {}
                _ => self.store(&secret, Material::Text(format!("the {secret} secret: a+b/c").into())).await,
            }
        }
        self.control(
            "partner",
            json!({"account_type": "ZXT", "bp_ids": ["bp-1"], "metadata": self.metadata("partner", false).await}),
        );
        self.control("identity-provider", json!({"id": "fedbridge", "metadata": self.metadata("staff", false).await}));
    }
}

impl Deref for World {
    type Target = Instance;
    fn deref(&self) -> &Instance {
        &self.instance
    }
}

impl Instance {
    pub(crate) fn call(&self) -> Call<'_> {
        Call::new(&self.services, Invocation { allowance: Some(fedbridge_rotate::RUN_TIME), ..Invocation::default() })
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.call().now()
    }

    pub(crate) fn control(&self, name: &str, input: Value) -> Value {
        self.huawei.control(name, input).unwrap()
    }

    pub(crate) fn last_sign_in(&self) -> Value {
        self.control("sign-ins", json!({})).as_array().unwrap().last().unwrap().clone()
    }

    /// Makes an IAM user, and returns its key.
    pub(crate) fn access_key(&self, user: &str) -> Material {
        let key = self.control("user", json!({"name": user}));
        Material::AccessKey {
            access: key["access"].as_str().unwrap().into(),
            secret: key["secret"].as_str().unwrap().into(),
        }
    }

    pub(crate) async fn store(&self, secret: &Secret, material: Material) {
        manual::set(&self.call(), secret, Key::new(State::Current, material, self.now())).await.unwrap();
    }

    pub(crate) async fn ring(&self, secret: &Secret) -> Ring {
        self.call().read_ring(secret).await.unwrap().unwrap()
    }

    pub(crate) async fn metadata(&self, app: &str, next_first: bool) -> String {
        let app = self.services.settings.app(app).unwrap();
        saml::idp_metadata(app, URL, &self.ring(&app.secret()).await, next_first).unwrap()
    }

    pub(crate) async fn send(&self, request: &Request) -> Answer {
        let handlers: [&dyn Handler; 5] = [
            &fedbridge_saml_login::SamlLogin,
            &fedbridge_acs_post::AcsPost,
            &fedbridge_meeting_signature::MeetingSignature,
            &self.broker,
            &fedbridge_federation_token::FederationToken,
        ];
        self.log.0.lock().unwrap().clear();
        let response = runtime::dispatch(&Call::new(&self.services, Invocation::default()), &handlers, request).await;
        Answer::new(response, std::mem::take(&mut self.log.0.lock().unwrap()))
    }

    /// `target` is a path with its query, or one of our URLs.
    pub(crate) async fn request(
        &self,
        method: &str,
        target: &str,
        headers: &[(&str, &str)],
        body: impl Into<Vec<u8>>,
    ) -> Answer {
        let target = target.trim_start_matches(URL);
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let headers = headers.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
        self.send(&Request {
            method: method.into(),
            path: path.into(),
            stage: None,
            query: Query::Raw(query.into()),
            headers,
            body: body.into(),
        })
        .await
    }

    pub(crate) async fn get(&self, target: &str) -> Answer {
        self.request("GET", target, &[], "").await
    }

    pub(crate) async fn post(&self, target: &str, cookie: &str, form: &[(&str, &str)]) -> Answer {
        self.request("POST", target, &[("cookie", cookie)], text::form(form)).await
    }

    pub(crate) fn bearer_claims(&self, scope: &str, changes: &Value) -> Value {
        let now = self.now().0;
        merged(
            json!({"iss": SHOP, "aud": URL, "iat": now, "exp": now + 600, "scope": scope, "sub": "alice", "groups": ["staff", "ops", "billing"]}),
            changes,
        )
    }

    /// A JSON route, with a bearer token that differs from a good one by `changes`. Without a body it is a GET.
    pub(crate) async fn api(&self, path: &str, scope: &str, changes: Value, body: Value) -> Answer {
        self.api_with(path, &jwt(&json!({"alg": "HS256"}), &self.bearer_claims(scope, &changes), hs256(HANDOFF)), body)
            .await
    }

    pub(crate) async fn api_with(&self, path: &str, token: &str, body: Value) -> Answer {
        let (method, body) = if body.is_null() { ("GET", String::new()) } else { ("POST", body.to_string()) };
        self.request(method, path, &[("authorization", &format!("Bearer {token}"))], body).await
    }
}
