//! The operator's settings, moved to loopback. Every key but the site's secret is made now, and none leaves memory.

use std::io;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use fedbridge_clouds::{Deadline, Variables};
use fedbridge_protocol::keys::{Key, Ring, Secret, State};
use fedbridge_protocol::text;
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::settings::{self, Settings};
use fedbridge_shared::{Environment, Runtime, files};

use super::recorder::Recorder;
use crate::ui::Ui;
use crate::{load, supplied};

/// Only an app has a sign-in that ends without a call to Huawei, so settings without one borrow this.
const STAND_IN: &str = r#"
[apps.try]
profile = "generic"
sp_entity_id = "urn:fedbridge:try"
acs_url = "http://127.0.0.1/"
groups = ["*"]
"#;

pub(super) struct Setup {
    pub(super) runtime: Runtime,
    pub(super) recorder: Arc<Recorder>,
    pub(super) app: String,
    pub(super) is_stand_in: bool,
}

pub(super) async fn prepare(
    ui: &Ui,
    config: Option<&Path>,
    app: Option<&str>,
    url: &str,
) -> Result<Setup> {
    let real = load::settings(ui, config)?;
    ensure!(
        real.login.is_some(),
        "the settings have no [login], so nobody signs in with a browser; give a bearer token to \
         `fedbridge inspect`"
    );
    let is_stand_in = real.apps.is_empty() && app.is_none();
    let name = if is_stand_in {
        "try".into()
    } else {
        choose_app(&real, app)?
    };
    let mut settings = reread(config, is_stand_in)?;
    if let Some(app) = settings.apps.get_mut(&name) {
        app.entity_id = Some(app.entity_id(real.public_url.as_deref().unwrap_or(url)));
        app.allows_start = true;
        app.encrypt = false;
    }
    settings.public_url = Some(url.to_owned());
    settings.secrets.keep_in_memory();
    settings.kms.apps.clear();
    let site_secret = settings.login()?.secret();

    let mut environment = Environment::traced(&settings, Variables::default(), ui.tracer());
    let recorder = Arc::new(Recorder::new(environment.transport));
    environment.transport = recorder.clone();
    environment.log = recorder.clone();
    let runtime = Runtime::new(settings, environment);
    if let Some(secret) = site_secret {
        copy_site_secret(ui, real, &runtime, &secret).await?;
    }
    for secret in [Secret::Ticket, Secret::Pairwise, Secret::Saml(name.clone())] {
        manual::init(&Rotator::new(&runtime), &secret).await?;
    }
    Ok(Setup {
        runtime,
        recorder,
        app: name,
        is_stand_in,
    })
}

fn choose_app(settings: &Settings, given: Option<&str>) -> Result<String> {
    let names: Vec<_> = settings.apps.keys().map(String::as_str).collect();
    match (given, names.as_slice()) {
        (Some(name), _) => Ok(load::app(settings, name)?.name.clone()),
        (None, [only]) => Ok((*only).to_owned()),
        (None, _) if names.contains(&"partner") => Ok("partner".into()),
        (None, _) => bail!("name the app to try: {}", names.join(", ")),
    }
}

fn reread(config: Option<&Path>, with_stand_in: bool) -> Result<Settings> {
    let mut variables = Variables::from_process();
    variables.set("FEDBRIDGE_REPLAY__STORE", "memory");
    let path = settings::find(config, &variables)?;
    let read = |file: &Path, limit| {
        let bytes = files::read(file, limit)?;
        if !with_stand_in || file != path {
            return Ok(bytes);
        }
        // The byte-order mark wins over an encoding that the first line may declare.
        Ok(format!(
            "\u{FEFF}{}{STAND_IN}",
            text::decode(&bytes).map_err(io::Error::other)?
        )
        .into_bytes())
    };
    Ok(Settings::read(&path, &variables, &read)?)
}

async fn copy_site_secret(ui: &Ui, real: Settings, trial: &Runtime, secret: &Secret) -> Result<()> {
    match stored(ui, real, secret).await {
        Ok(ring) => {
            let deadline = Rotator::new(trial).deadline;
            trial.rings.replace(deadline, secret, None, &ring).await?;
        }
        Err(error) => {
            ui.tell(format!(
                "{error:#}\nGive the secret {secret} now. It is used for this try, and not stored."
            ));
            let key = Key::new(
                State::Current,
                supplied::read(ui, secret, false)?,
                trial.clients.clock.now(),
            );
            manual::set(&Rotator::new(trial), secret, key).await?;
        }
    }
    Ok(())
}

async fn stored(ui: &Ui, settings: Settings, secret: &Secret) -> Result<Ring> {
    let runtime = load::runtime(ui, settings).await?;
    let deadline = Deadline::after(runtime.settings.network.deadline);
    Ok(runtime.rings.load(deadline, secret).await?.ring)
}
