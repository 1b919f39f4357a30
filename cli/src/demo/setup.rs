//! What an operator does to go live, done for the demo: settings, keys, and the uploads to Huawei.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fedbridge_rotate::manual;
use fedbridge_shared::keys::{Key, Material, Secret, State};
use fedbridge_shared::runtime::{Services, World, files};
use fedbridge_shared::saml;
use fedbridge_shared::settings::Settings;
use fedbridge_simulator::Huawei;
use serde_json::{Value, json};

use super::Urls;
use crate::context;

const SETTINGS: &str = include_str!("fedbridge.toml");

pub(super) async fn prepare(
    folder: &Path,
    urls: &Urls,
    huawei: &Huawei,
    handoff: &str,
    verbose: bool,
) -> Result<Services> {
    let (meeting, broker) =
        (huawei.control("meeting-app", json!({}))?, huawei.control("user", json!({"name": "broker"}))?);
    for name in ["ops-admin", "billing-viewer", "security-auditor"] {
        huawei.control("agency", json!({"name": name}))?;
    }
    for (file, path) in
        [("huawei-sp.xml", "/authui/saml/metadata.xml"), ("iam-sp.xml", "/v3-ext/auth/OS-FEDERATION/SSO/metadata")]
    {
        std::fs::write(
            folder.join(file),
            huawei.handle(http::Request::get(format!("{}{path}", urls.huawei)).body(Vec::new())?).body(),
        )?;
    }
    let blanks = [
        ("{fedbridge}", &urls.fedbridge),
        ("{shop}", &urls.shop),
        ("{huawei}", &urls.huawei),
        ("{app_id}", &field(&meeting, "app_id")?),
    ];
    let path = folder.join(files::SETTINGS_FILE);
    std::fs::write(&path, blanks.iter().fold(SETTINGS.to_owned(), |text, (blank, value)| text.replace(blank, value)))?;

    // No variables, so that nothing in the user's environment can point the demo at a real store.
    let settings = Settings::read(&path, &[], &files::read)?;
    let mut world = World::real(&settings, Vec::new());
    if !verbose {
        world.log = Arc::new(context::Silent);
    }
    let services = Services::new(settings, world);
    let call = context::call(&services);
    for secret in Secret::in_use(call.settings).iter().filter(|secret| secret.is_generated()) {
        manual::init(&call, secret).await?;
    }
    let supplied = [
        (Secret::Handoff, Material::Text(handoff.into())),
        (Secret::Meeting, Material::Text(field(&meeting, "app_key")?.into())),
        (
            Secret::Broker,
            Material::AccessKey { access: field(&broker, "access")?, secret: field(&broker, "secret")?.into() },
        ),
    ];
    for (secret, material) in supplied {
        manual::set(&call, &secret, Key::new(State::Current, material, call.now())).await?;
    }

    let metadata = async |name| {
        let app = call.settings.app(name)?;
        saml::idp_metadata(app, &urls.fedbridge, &call.ring(&app.secret()).await?.ring, false)
    };
    huawei.control(
        "partner",
        json!({"account_type": "DEMO", "bp_ids": ["demo-partner"], "metadata": metadata("partner").await?}),
    )?;
    huawei.control("identity-provider", json!({"id": "fedbridge", "metadata": metadata("staff").await?}))?;
    drop(call);
    Ok(services)
}

fn field(answer: &Value, name: &str) -> Result<String> {
    answer.get(name).and_then(Value::as_str).map(String::from).with_context(|| format!("the simulator gave no {name}"))
}
