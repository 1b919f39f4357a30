//! One run: every due step of every key, with its log line and its alert.

use fedbridge_shared::keys::{Key, Secret, State};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::saml;
use fedbridge_shared::settings::{App, Profile};
use fedbridge_shared::timestamp::DAY;

use crate::plan::{LAST_DAYS, Situation, Step};
use crate::turn::{self, Outcome, Turn};
use crate::{Error, alerts, generate, meeting};

/// More than any ring can have due at once.
const MOST_STEPS: usize = 12;

pub struct Entry {
    pub secret: Secret,
    pub kind: Kind,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Done,
    /// A later run will go on.
    Pending,
    NeedsPerson,
    Failed,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Pending => "pending",
            Self::NeedsPerson => "action_needed",
            Self::Failed => "failed",
        }
    }
}

struct Run<'a> {
    call: &'a Call<'a>,
    entries: Vec<Entry>,
}

/// One key's failure does not stop the others. Keys with nothing due have no entry.
pub async fn rotate(call: &Call<'_>, secrets: &[Secret], force: bool) -> Vec<Entry> {
    let mut run = Run { call, entries: Vec::new() };
    for secret in secrets {
        match run.secret(secret, force).await {
            Ok(()) => {}
            Err(error @ Error::Raced) => run.record(secret, Kind::Pending, error.to_string()),
            Err(error) => drop(run.alert(secret, Kind::Failed, error.to_string(), None).await),
        }
        let app = if let Secret::Saml(name) = secret { call.settings.apps.get(name) } else { None };
        if let Some(warning) = app.and_then(|app| provider_warning(call, app)) {
            run.alert(secret, Kind::NeedsPerson, warning, None).await;
        }
    }
    call.log("info", "rotation_run", &[("steps", &run.entries.len().to_string())]);
    run.entries
}

/// What [`Situation`] needs to know about the store.
pub(crate) async fn can_upload(call: &Call<'_>, secret: &Secret) -> Result<bool, Error> {
    let is_iam = matches!(secret, Secret::Saml(app) if matches!(call.settings.app(app)?.profile, Profile::Iam(_)));
    Ok(is_iam && call.read_ring(&Secret::IamAdmin).await?.is_some_and(|ring| ring.current().is_some()))
}

impl Run<'_> {
    async fn secret(&mut self, secret: &Secret, mut force: bool) -> Result<(), Error> {
        let call = self.call;
        let mut turn = match Turn::begin(call, secret).await? {
            Some(turn) if turn.ring.current().is_some() => turn,
            _ if secret.is_optional() => return Ok(()),
            _ => return Err(turn::missing(secret)),
        };
        let can_upload = can_upload(call, secret).await?;
        // Forcing starts a rotation; one that is under way is not followed by another.
        force &= turn.ring.next().is_none();
        let mut taken = Vec::new();
        while taken.len() < MOST_STEPS {
            let now = call.now();
            let steps = Situation { settings: call.settings, now, can_upload, force }.plan(secret, &turn.ring);
            let Some((_, step)) = steps.into_iter().find(|(due, step)| *due <= now && !taken.contains(step)) else {
                break;
            };
            force &= !step.is_start();
            let outcome = take(&mut turn, &step).await.map_err(|error| match error {
                Error::Raced => error,
                error => Error::Stopped(format!("could not {step}: {error}")),
            });
            match outcome? {
                Outcome::Done(text) => {
                    self.record(secret, Kind::Done, text);
                    // What IAM should hold may change again in this run.
                    taken.retain(|earlier| *earlier != Step::Upload);
                }
                Outcome::Pending(text) => self.record(secret, Kind::Pending, text),
                Outcome::NeedsPerson(text, file) => {
                    // The reminder is put off only once it has been delivered.
                    if self.alert(secret, Kind::NeedsPerson, text, file.as_deref()).await {
                        turn.store(|ring| ring.notes.reminded = Some(now)).await?;
                    }
                }
            }
            taken.push(step);
        }
        Ok(())
    }

    fn record(&mut self, secret: &Secret, kind: Kind, text: String) {
        let level = match kind {
            Kind::Done | Kind::Pending => "info",
            Kind::NeedsPerson => "warn",
            Kind::Failed => "error",
        };
        self.call.log(
            level,
            "rotation",
            &[("secret", &secret.to_string()), ("outcome", kind.name()), ("detail", &text)],
        );
        self.entries.push(Entry { secret: secret.clone(), kind, text });
    }

    /// Whether it was delivered. An alert that is not fails the run, so that the platform's own alarm fires.
    async fn alert(&mut self, secret: &Secret, kind: Kind, text: String, file: Option<&str>) -> bool {
        let sent = alerts::send(self.call, secret, kind, &text, file).await;
        self.record(secret, kind, text);
        sent.map_err(|problem| self.record(secret, Kind::Failed, format!("the alert was not delivered: {problem}")))
            .is_ok()
    }
}

async fn take(turn: &mut Turn<'_>, step: &Step) -> Result<Outcome, Error> {
    match step {
        Step::Generate => {
            let material = generate::material(turn.secret, turn.call.settings, turn.call.now())?;
            let key = Key::new(State::Next, material, turn.call.now());
            let text = format!("key {} is made and published", key.id);
            turn.store(|ring| ring.keys.push(key)).await.map(|()| Outcome::Done(text))
        }
        Step::Drop(id) => {
            turn.store(|ring| ring.keys.retain(|key| key.id != *id)).await?;
            Ok(Outcome::Done(format!("the former key {id} is forgotten")))
        }
        Step::Switch => turn.switch().await,
        Step::Upload => turn.upload(false).await,
        Step::UploadAndSwitch => turn.upload(true).await,
        Step::AskToConfirm => ask_to_confirm(turn),
        Step::ResetAppKey => turn.reset_app_key().await,
        Step::TestAppKey => turn.test_app_key().await,
        Step::ReportLostAppKey => Ok(turn.report_lost_app_key()),
        Step::ReportSuperseded(id) => Ok(meeting::report_superseded(id)),
        Step::CreateAccessKey => turn.create_access_key().await,
        Step::TestAccessKey => turn.test_access_key().await,
        Step::DeleteOrphans => turn.delete_orphans().await,
        Step::DisableAccessKey(id) => turn.disable_access_key(id).await,
        Step::DeleteAccessKey(id) => turn.delete_access_key(id).await,
    }
}

fn ask_to_confirm(turn: &Turn<'_>) -> Result<Outcome, Error> {
    let (app, secret) = (turn.app()?, turn.secret);
    let file = saml::idp_metadata(app, turn.call.settings.public_url()?, &turn.ring, true)?;
    let ends =
        turn.current()?.material.certificate().map(|certificate| certificate.not_after.date()).unwrap_or_default();
    let text = format!(
        "the signing certificate ends on {ends}, and its successor is ready. Upload the file from `fedbridge metadata {} --next` {}, \
         then at once run `fedbridge keys confirm {secret}`",
        app.name,
        crate::manual::upload_place(app),
    );
    Ok(Outcome::NeedsPerson(text, Some(file)))
}

/// Nothing is stored for this reminder, so its days follow from the certificate's end.
fn provider_warning(call: &Call<'_>, app: &App) -> Option<String> {
    let rotation = &call.settings.rotation;
    let last_end =
        |provider: &saml::ServiceProvider| provider.certificates.iter().map(|certificate| certificate.not_after).max();
    let (end, provider) =
        app.providers().filter_map(|provider| Some((last_end(provider)?, &provider.entity_id))).min()?;
    let left = end - call.now();
    let overdue = rotation.sp_warning - left;
    let is_reminder_day = (0..=LAST_DAYS).contains(&left) || overdue % rotation.remind < DAY;
    (overdue >= 0 && is_reminder_day).then(|| {
        format!("the certificate of {provider} is valid until {}; fetch its new metadata and deploy again", end.date())
    })
}
