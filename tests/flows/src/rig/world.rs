//! One deployment with every flow on, its keys in the simulator's CSMS.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use fedbridge_clouds::{Clock, Deadline, Variables};
use fedbridge_protocol::keys::{Key, Material, Ring, Secret, State};
use fedbridge_protocol::{Timestamp, crypto, text};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::settings::{Settings, SettingsError};
use fedbridge_shared::web::{Query, Request};
use fedbridge_shared::{Environment, Router, Runtime};
use fedbridge_simulator::{Chat, Huawei, HuaweiOptions};
use serde_json::{Value, json};

use super::wire::{FakeClock, Lines};
use super::{
    ACCOUNTS, Answer, HANDOFF, HUAWEI, RULES, Rsa, SHOP, URL, Wire, changed, hs256, jwt, merged,
    sp_metadata,
};

#[derive(Clone)]
pub(crate) struct Setup {
    files: BTreeMap<&'static str, Vec<u8>>,
    variables: Variables,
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
    pub(crate) runtime: Runtime,
    router: Router,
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
        let fetch = |path| {
            huawei
                .handle(
                    http::Request::get(format!("{HUAWEI}{path}"))
                        .body(Vec::new())
                        .unwrap(),
                )
                .into_body()
        };
        let files = BTreeMap::from([
            ("fedbridge.toml", fedbridge_samples::SETTINGS.into()),
            ("huawei.xml", fetch("/authui/saml/metadata.xml")),
            ("iam.xml", fetch("/v3-ext/auth/OS-FEDERATION/SSO/metadata")),
            ("wiki.xml", sp_metadata().into()),
        ]);
        Self {
            files,
            variables: Variables::default(),
            clock,
            huawei,
        }
        .set("huawei.bss_url", HUAWEI)
    }

    /// Overrides a setting, such as `apps.wiki.sign`.
    pub(crate) fn set(mut self, key: &str, value: &str) -> Self {
        self.variables.set(
            &format!("FEDBRIDGE_{}", key.replace('.', "__").to_uppercase()),
            value,
        );
        self
    }

    pub(crate) fn without_variables(self) -> Self {
        Self {
            variables: Variables::default(),
            ..self
        }
    }

    pub(crate) fn edit(self, from: &str, to: &str) -> Self {
        self.edit_file("fedbridge.toml", from, to)
    }

    pub(crate) fn with_rules(self) -> Self {
        self.edit("[meeting]", &format!("{RULES}[meeting]"))
    }

    pub(crate) fn edit_file(self, name: &'static str, from: &str, to: &str) -> Self {
        self.save(name, |text| changed(text, from, to).into())
    }

    pub(crate) fn save(mut self, name: &'static str, bytes: impl FnOnce(&str) -> Vec<u8>) -> Self {
        let old = self.files.remove(name).unwrap_or_default();
        self.files
            .insert(name, bytes(str::from_utf8(&old).unwrap()));
        self
    }

    pub(crate) fn settings(&self) -> Result<Settings, SettingsError> {
        let read = |path: &Path, _| {
            self.files
                .get(path.to_str().unwrap())
                .cloned()
                .ok_or(std::io::ErrorKind::NotFound.into())
        };
        Settings::read(Path::new("fedbridge.toml"), &self.variables, &read)
    }

    pub(crate) async fn start(mut self) -> World {
        let operator = self
            .huawei
            .control("user", json!({"name": "operator"}))
            .unwrap();
        for (name, field) in [
            ("HUAWEICLOUD_SDK_AK", "access"),
            ("HUAWEICLOUD_SDK_SK", "secret"),
        ] {
            self.variables.set(name, operator[field].as_str().unwrap());
        }
        let clock = self.clock.clone();
        let wire = Wire::new(
            self.huawei.clone(),
            Chat::new(Arc::new(move || clock.now().0)),
        );
        let world = World {
            instance: self.instance(&wire),
            wire,
            setup: self,
        };
        world.provision().await;
        world.wire.take("");
        world
    }

    fn instance(&self, wire: &Arc<Wire>) -> Instance {
        let log = Arc::new(Lines::default());
        let environment = Environment {
            tracer: Default::default(),
            operator: None,
            aws_credentials: None,
            variables: self.variables.clone(),
            clock: self.clock.clone(),
            log: log.clone(),
            transport: wire.clone(),
        };
        let runtime = Runtime::new(self.settings().unwrap(), environment);
        let router = Router::new(&runtime)
            .with(&runtime, fedbridge_saml_login::SamlLogin::new)
            .with(&runtime, fedbridge_acs_post::AcsPost::new)
            .with(&runtime, fedbridge_meeting_signature::MeetingSignature::new)
            .with(&runtime, fedbridge_federation_url::FederationUrl::new)
            .with(&runtime, fedbridge_federation_token::FederationToken::new)
            .with(&runtime, fedbridge_customer::Customer::new);
        Instance {
            runtime,
            router,
            log,
            huawei: self.huawei.clone(),
        }
    }
}

impl World {
    pub(crate) async fn new() -> Self {
        Setup::new().start().await
    }

    pub(crate) async fn with_accounts(setup: Setup) -> Self {
        let world = setup.edit("[broker]", ACCOUNTS).start().await;
        for account_id in ["prod0id", "test0id"] {
            world.control("agency", json!({"name": "ops", "domain_id": account_id}));
        }
        world
    }

    pub(crate) fn advance(&self, seconds: i64) {
        self.setup.clock.advance(seconds);
    }

    pub(crate) fn another_instance(&self) -> Instance {
        self.setup.instance(&self.wire)
    }

    /// Another instance, with one setting changed.
    pub(crate) fn instance_with(&self, key: &str, value: &str) -> Instance {
        self.setup.clone().set(key, value).instance(&self.wire)
    }

    /// The same with other text in the settings.
    pub(crate) fn instance_edited(&self, from: &str, to: &str) -> Instance {
        self.setup.clone().edit(from, to).instance(&self.wire)
    }

    async fn provision(&self) {
        let rotator = self.rotator();
        let is_provider = rotator
            .settings
            .meeting
            .as_ref()
            .is_some_and(|meeting| meeting.is_provider);
        self.control(
            "meeting-app",
            json!({
                "app_id": "app1",
                "app_key": "the first appKey",
                "mode": if is_provider { "provider" } else { "enterprise" },
            }),
        );
        for name in ["ops", "billing", "root"] {
            self.control("agency", json!({"name": name}));
        }
        for secret in rotator.settings.secrets_in_use() {
            match secret {
                Secret::Saml(_) => drop(
                    manual::import(&rotator, &secret, Rsa::Ours.material())
                        .await
                        .unwrap(),
                ),
                Secret::Handoff => self.store(&secret, Material::Text(HANDOFF.into())).await,
                Secret::Login | Secret::Source(_) => {
                    let mut sources = rotator.settings.sources.all().iter();
                    let is_chat = sources.any(|source| {
                        source.secret() == Some(&secret) && source.tokens().is_none()
                    });
                    let text = if is_chat {
                        Chat::APP_SECRET.into()
                    } else {
                        format!("{secret}: {HANDOFF}")
                    };
                    self.store(&secret, Material::Text(text.into())).await
                }
                Secret::Meeting => {
                    self.store(&secret, Material::Text("the first appKey".into()))
                        .await
                }
                Secret::Broker | Secret::PartnerApi => {
                    self.store(&secret, self.access_key(&secret.to_string()))
                        .await
                }
                _ if secret.is_generated() => {
                    assert!(manual::init(&rotator, &secret).await.unwrap())
                }
                _ if secret.is_optional() => {}
                _ => {
                    self.store(
                        &secret,
                        Material::Text(format!("the {secret} secret: a+b/c").into()),
                    )
                    .await
                }
            }
        }
        self.control(
            "partner",
            json!({
                "account_type": "ZXT",
                "bp_ids": ["bp-1"],
                "metadata": self.metadata("partner", false).await,
            }),
        );
        self.control(
            "identity-provider",
            json!({"id": "fedbridge", "metadata": self.metadata("staff", false).await}),
        );
    }
}

impl Deref for World {
    type Target = Instance;
    fn deref(&self) -> &Instance {
        &self.instance
    }
}

impl Instance {
    pub(crate) fn rotator(&self) -> Rotator<'_> {
        Rotator::new(&self.runtime)
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.rotator().now()
    }

    pub(crate) fn control(&self, name: &str, input: Value) -> Value {
        self.huawei.control(name, input).unwrap()
    }

    /// Every version of every secret, without the record of rotation's last run.
    pub(crate) fn stored_rings(&self) -> Value {
        merged(
            self.control("secrets", json!({})),
            &json!({"fedbridge-rotation": "-"}),
        )
    }

    pub(crate) fn last_sign_in(&self) -> Value {
        self.control("sign-ins", json!({}))
            .as_array()
            .unwrap()
            .last()
            .unwrap()
            .clone()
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
        manual::set(
            &self.rotator(),
            secret,
            Key::new(State::Current, material, self.now()),
        )
        .await
        .unwrap();
    }

    pub(crate) async fn ring(&self, secret: &Secret) -> Ring {
        self.rotator().read(secret).await.unwrap().unwrap()
    }

    pub(crate) async fn metadata(&self, app: &str, next_first: bool) -> String {
        let app = self.runtime.settings.app(app).unwrap();
        app.metadata(URL, &self.ring(&app.secret()).await, next_first, true)
            .unwrap()
            .to_xml()
    }

    pub(crate) async fn send(&self, request: &Request) -> Answer {
        self.log.0.lock().unwrap().clear();
        let response = self
            .router
            .respond(&self.router.context(crypto::random_id()), request)
            .await;
        Answer::new(response, std::mem::take(&mut self.log.0.lock().unwrap()))
    }

    /// As after a stalled call, with the request's time used up.
    pub(crate) async fn get_too_late(&self, path: &str) -> u16 {
        let mut context = self.router.context(crypto::random_id());
        context.deadline = Deadline::after(std::time::Duration::ZERO);
        self.router
            .respond(&context, &new_request("GET", path, &[], ""))
            .await
            .status
    }

    /// `target` is a path with its query, or one of our URLs.
    pub(crate) async fn request(
        &self,
        method: &str,
        target: &str,
        headers: &[(&str, &str)],
        body: impl Into<Vec<u8>>,
    ) -> Answer {
        self.send(&new_request(method, target, headers, body)).await
    }

    pub(crate) async fn get(&self, target: &str) -> Answer {
        self.request("GET", target, &[], "").await
    }

    pub(crate) async fn post(&self, target: &str, cookie: &str, form: &[(&str, &str)]) -> Answer {
        self.request("POST", target, &[("cookie", cookie)], text::form(form))
            .await
    }

    pub(crate) fn bearer_claims(&self, scope: &str, changes: &Value) -> Value {
        let now = self.now().0;
        merged(
            json!({
                "iss": SHOP,
                "aud": URL,
                "iat": now,
                "exp": now + 600,
                "scope": scope,
                "sub": "alice",
                "groups": ["staff", "ops", "billing"],
            }),
            changes,
        )
    }

    /// A JSON route, with a bearer token that differs from a good one by `changes`. Without a body it is a GET.
    pub(crate) async fn api(&self, path: &str, scope: &str, changes: Value, body: Value) -> Answer {
        self.api_with(
            path,
            &jwt(
                &json!({"alg": "HS256"}),
                &self.bearer_claims(scope, &changes),
                hs256(HANDOFF),
            ),
            body,
        )
        .await
    }

    pub(crate) async fn api_with(&self, path: &str, token: &str, body: Value) -> Answer {
        let (method, body) = if body.is_null() {
            ("GET", String::new())
        } else {
            ("POST", body.to_string())
        };
        self.request(
            method,
            path,
            &[("authorization", &format!("Bearer {token}"))],
            body,
        )
        .await
    }
}

fn new_request(
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
    body: impl Into<Vec<u8>>,
) -> Request {
    let target = target.trim_start_matches(URL);
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let headers = headers
        .iter()
        .map(|(name, value)| (name.to_string(), value.to_string()))
        .collect();
    Request {
        method: method.into(),
        path: path.into(),
        stage: None,
        address: None,
        query: Query::Raw(query.into()),
        headers,
        body: body.into(),
    }
}
