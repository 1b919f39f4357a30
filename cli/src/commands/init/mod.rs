//! `fedbridge init`: a few answers become commented settings, keys, and the file to upload. It starts new settings,
//! adds a flow or a source to them, or completes them.

mod answers;
mod downloads;
mod flags;
mod flow;
mod hosting;
mod interview;
mod jobs;
mod keys;
mod next;
mod probe;
mod questions;
mod source;
mod tables;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use fedbridge_clouds::Variables;
use fedbridge_shared::settings::{SETTINGS_FILE, Settings};

use self::answers::{Answers, Job};
use self::downloads::Downloads;
pub(crate) use self::flags::Flags;
use self::next::Progress;
use crate::disk;
use crate::settings_file::{NewFiles, SettingsFile};
use crate::ui::Ui;

pub(crate) async fn run(ui: &Ui, flags: &Flags, config: Option<&Path>) -> Result<ExitCode> {
    let ui = &ui.assuming(flags.yes);
    let variables = Variables::from_process();
    let path = config
        .or(variables.get("FEDBRIDGE_CONFIG").map(Path::new))
        .unwrap_or(Path::new(SETTINGS_FILE));
    let mut file = SettingsFile::open(path)?;

    let answers = jobs::gather(ui, flags, &file)?;
    let mut settings = write(ui, &answers, &mut file, flags.ca_file.as_deref()).await?;
    let added = match &answers.job {
        Job::AddSource(source) => source.name.as_deref(),
        _ => None,
    };
    let progress = if flags.keys || keys::are_wanted(ui, &settings)? {
        let made = keys::make(ui, &answers.job, &mut file).await;
        let progress = made.context(
            "the settings are saved; once the cause is removed, run `fedbridge init --keys`",
        )?;
        settings = file.load(&NewFiles::new())?;
        progress
    } else if matches!(answers.job, Job::Complete(_) | Job::AddSource(_)) {
        // An earlier run has said what to do about the other keys.
        Progress::KeysMade {
            missing: Vec::from_iter(
                added.and_then(|name| settings.sources.named(name)?.secret().cloned()),
            ),
            uploads: Vec::new(),
        }
    } else {
        Progress::NoKeys
    };

    ui.say(next::steps(&settings, progress, added));
    if config.is_some_and(|path| path != Path::new(SETTINGS_FILE)) {
        ui.say(format!(
            "Add --config {} to each fedbridge command.",
            path.display()
        ));
    }
    Ok(ExitCode::SUCCESS)
}

async fn write(
    ui: &Ui,
    answers: &Answers,
    file: &mut SettingsFile,
    ca_file: Option<&Path>,
) -> Result<Settings> {
    tables::write(answers, &mut file.draft)?;
    // The shared tables are enough to know Huawei's addresses, and a fault in them shows before any download.
    let so_far = file.load(&NewFiles::new())?;
    let downloads = Downloads::obtain(ui, &answers.job, &so_far, ca_file).await?;
    flow::write(answers, &mut file.draft, &downloads)?;
    let settings = file.save(ui, &downloads.files)?;
    if matches!(answers.job, Job::Start(_)) && answers.deployment.cloud.is_none() {
        disk::make_secrets_folder(&file.folder().join("secrets"))?;
    }
    if let Some(app) = answers
        .job
        .app()
        .and_then(|app| settings.apps.get(&app.name))
    {
        next::show_certificates(ui, app);
    }
    Ok(settings)
}
