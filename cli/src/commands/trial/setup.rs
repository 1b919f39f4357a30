//! The operator's settings, moved to loopback. Every key but the site's secret is made now, and none leaves memory.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use fedbridge_clouds::{Deadline, Variables};
use fedbridge_protocol::keys::{Key, Ring, Secret, State};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::Source;
use fedbridge_shared::{Environment, Runtime};

use super::recorder::Recorder;
use crate::ui::Ui;
use crate::{load, supplied};

pub(super) const STAND_IN_NAME: &str = "fedbridge-try";
/// Only an app has a sign-in that ends without a call to Huawei, so settings without one borrow this.
const STAND_IN: &str = r#"
login = { url = "http://127.0.0.1/", issuer = "none" }
[apps.fedbridge-try]
profile = "generic"
sp_entity_id = "urn:fedbridge:try"
acs_url = "http://127.0.0.1/"
groups = ["*"]
"#;

pub(super) struct Setup {
    pub(super) runtime: Runtime,
    pub(super) recorder: Arc<Recorder>,
    pub(super) app: String,
    pub(super) source: String,
    pub(super) is_stand_in: bool,
}

pub(super) async fn prepare(
    ui: &Ui,
    config: Option<&Path>,
    app: Option<&str>,
    source: &str,
    url: &str,
) -> Result<Setup> {
    let real = load::settings(ui, config)?;
    ensure!(
        !real.sources.is_empty(),
        "the settings have no [login], so nobody signs in with a browser; give a bearer token to \
         `fedbridge inspect`"
    );
    let Some(chosen) = real.sources.named(source) else {
        let names: Vec<_> = real.sources.all().iter().map(Source::name).collect();
        bail!(
            "the settings have no source {source:?}; they have: {}",
            names.join(", ")
        );
    };
    let site_secret = chosen.secret().cloned();
    let mut names: Vec<_> = real.apps.keys().map(String::as_str).collect();
    // A source that no app admits yet can still be tried.
    names.retain(|name| {
        chosen.trust.is_first() || real.app(name).is_ok_and(|app| app.could_admit(chosen))
    });
    let is_stand_in = names.is_empty() && app.is_none();
    let name = if is_stand_in {
        STAND_IN_NAME.into()
    } else {
        choose_app(&real, &names, app)?
    };
    let mut settings = reread(config)?;
    if is_stand_in {
        add_stand_in(&mut settings, source)?;
    }
    if let Some(app) = settings.apps.get_mut(&name) {
        app.entity_id = Some(app.entity_id(real.public_url.as_deref().unwrap_or(url)));
        app.allows_start = true;
        app.encrypt = false;
    }
    settings.public_url = Some(url.to_owned());
    settings.secrets.keep_in_memory();
    settings.kms.apps.clear();

    let mut environment = Environment::traced(&settings, Variables::default(), ui.tracer());
    let recorder = Arc::new(Recorder::default());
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
        source: source.to_owned(),
        is_stand_in,
    })
}

/// `"*"` would leave out another source's users, so each of them is put in a group that only the stand-in names.
fn add_stand_in(settings: &mut Settings, source: &str) -> Result<()> {
    let read = |_: &Path, _| Ok(STAND_IN.into());
    let mut apps = Settings::read(Path::new(""), &Variables::default(), &read)?.apps;
    for app in apps.values_mut() {
        app.groups.listed.insert(STAND_IN_NAME.into());
    }
    settings.apps = apps;
    settings.sources.put_everyone_in(source, STAND_IN_NAME);
    Ok(())
}

fn choose_app(settings: &Settings, names: &[&str], given: Option<&str>) -> Result<String> {
    match (given, names) {
        (Some(name), _) => Ok(load::app(settings, name)?.name.clone()),
        (None, [only]) => Ok((*only).to_owned()),
        (None, _) if names.contains(&"partner") => Ok("partner".into()),
        (None, _) => bail!("name the app to try: {}", names.join(", ")),
    }
}

fn reread(config: Option<&Path>) -> Result<Settings> {
    let mut variables = Variables::from_process();
    variables.set("FEDBRIDGE_REPLAY__STORE", "memory");
    Ok(Settings::load(config, &variables)?)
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
                supplied::read(ui, &trial.settings, secret, false)?,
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
