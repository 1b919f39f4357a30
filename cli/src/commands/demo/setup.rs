//! What an operator does to go live, done for the demo: settings, keys, and the uploads to Huawei.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fedbridge_clouds::Variables;
use fedbridge_protocol::keys::{Key, Material, Secret, State};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::log::LogSink;
use fedbridge_shared::settings::{SETTINGS_FILE, Settings};
use fedbridge_shared::{Environment, Route, Runtime, files};
use fedbridge_simulator::{Chat, Huawei, ShopOptions};
use serde_json::{Value, json};

use super::urls::Urls;
use crate::ui::Ui;

const SETTINGS: &str = include_str!("fedbridge.toml");
const LOGO: &str = include_str!("logo.svg");

struct Silent;

impl LogSink for Silent {
    fn write(&self, _: &[u8]) {}
}

pub(super) async fn prepare(
    ui: &Ui,
    folder: &Path,
    urls: &Urls,
    huawei: &Huawei,
    shop: &ShopOptions,
) -> Result<Runtime> {
    let meeting = huawei.control("meeting-app", json!({}))?;
    for name in ["ops-admin", "billing-viewer", "security-auditor"] {
        huawei.control("agency", json!({"name": name}))?;
    }
    for (file, path) in [
        ("huawei-sp.xml", "/authui/saml/metadata.xml"),
        ("iam-sp.xml", "/v3-ext/auth/OS-FEDERATION/SSO/metadata"),
    ] {
        std::fs::write(
            folder.join(file),
            huawei
                .handle(http::Request::get(format!("{}{path}", urls.huawei)).body(Vec::new())?)
                .body(),
        )?;
    }
    std::fs::write(folder.join("logo.svg"), LOGO)?;
    let blanks = [
        ("{fedbridge}", &urls.fedbridge),
        ("{shop}", &urls.shop),
        ("{huawei}", &urls.huawei),
        ("{chat}", &urls.chat),
        ("{app_id}", &field(&meeting, "app_id")?),
    ];
    let path = folder.join(SETTINGS_FILE);
    std::fs::write(
        &path,
        blanks
            .iter()
            .fold(SETTINGS.to_owned(), |text, (blank, value)| {
                text.replace(blank, value)
            }),
    )?;

    // No variables, so that nothing in the user's environment can point the demo at a real store.
    let settings = Settings::read(&path, &Variables::default(), &files::read)?;
    let mut environment = Environment::traced(&settings, Variables::default(), ui.tracer());
    if !ui.is_verbose() {
        environment.log = Arc::new(Silent);
    }
    let runtime = Runtime::new(settings, environment);
    let rotator = Rotator::new(&runtime);
    for secret in rotator
        .settings
        .secrets_in_use()
        .iter()
        .filter(|secret| secret.is_generated())
    {
        manual::init(&rotator, secret).await?;
    }
    let webhook = shop
        .webhook_secret
        .as_deref()
        .context("the shop has no webhook secret")?;
    let supplied = [
        (
            Secret::Handoff,
            Material::Text(shop.handoff_secret.as_str().into()),
        ),
        (
            Secret::Source("feishu".into()),
            Material::Text(Chat::APP_SECRET.into()),
        ),
        (Secret::Webhook, Material::Text(webhook.into())),
        (
            Secret::Meeting,
            Material::Text(field(&meeting, "app_key")?.into()),
        ),
        (Secret::Broker, access_key(huawei, "broker")?),
        (Secret::PartnerApi, access_key(huawei, "partner")?),
    ];
    for (secret, material) in supplied {
        manual::set(
            &rotator,
            &secret,
            Key::new(State::Current, material, rotator.now()),
        )
        .await?;
    }

    let metadata = async |name| {
        let app = rotator.settings.app(name)?;
        let loaded = runtime.rings.load(rotator.deadline, &app.secret()).await?;
        app.metadata(&urls.fedbridge, &loaded.ring, false, true)
            .map(|metadata| metadata.to_xml())
    };
    huawei.control(
        "partner",
        json!({
            "account_type": "DEMO",
            "bp_ids": ["demo-partner"],
            "metadata": metadata("partner").await?,
            "notification_url": Route::SamlBind.url(&urls.fedbridge, "partner"),
        }),
    )?;
    // The shop's fourth user, li, has no account, and gets in only by a first login.
    huawei.control("switches", json!({"require_customer": true}))?;
    for (user, account) in [
        ("alice", "alice-archer"),
        ("bob", "bob-baker"),
        ("zhang", "zhang-wei"),
    ] {
        huawei.control(
            "customer",
            json!({"account_type": "DEMO", "xaccount_id": user, "domain_name": account}),
        )?;
    }
    huawei.control(
        "identity-provider",
        json!({"id": "fedbridge", "metadata": metadata("staff").await?}),
    )?;
    Ok(runtime)
}

fn access_key(huawei: &Huawei, user: &str) -> Result<Material> {
    let key = huawei.control("user", json!({"name": user}))?;
    Ok(Material::AccessKey {
        access: field(&key, "access")?,
        secret: field(&key, "secret")?.into(),
    })
}

fn field(answer: &Value, name: &str) -> Result<String> {
    answer
        .get(name)
        .and_then(Value::as_str)
        .map(String::from)
        .with_context(|| format!("the simulator gave no {name}"))
}
