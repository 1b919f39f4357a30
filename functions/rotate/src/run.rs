//! One run: every due step of every key, with its log line and its alert.

use std::collections::BTreeSet;

use fedbridge_protocol::keys::{Key, Secret, State};
use fedbridge_protocol::timestamp::DAY;
use fedbridge_shared::apps::App;
use fedbridge_shared::log::{Event, RotationOutcome};

use crate::alerts::Alert;
use crate::error::Error;
use crate::open_ring::OpenRing;
use crate::record::Record;
use crate::rotator::Rotator;
use crate::step::{Step, StepResult};
use crate::watch::{self, Published};
use crate::{access_key, generate, iam_upload, kms_key, meeting};

/// More than any ring can have due at once.
const MOST_STEPS: usize = 12;

/// A store may take only so many versions. No step uses the last ones, which a revocation and a new value need.
const REVOCATION_WRITES: u64 = 4;
/// More than one rotation needs after its point of no return, such as a key that Huawei shows only once.
const ROTATION_WRITES: u64 = 6;
/// How long a service provider's metadata may be out of reach before a person is told.
const GRACE_PERIOD: i64 = 3 * DAY;

/// One line of a run's report.
pub struct Entry {
    pub secret: Secret,
    pub outcome: RotationOutcome,
    pub text: String,
}

struct Run<'a> {
    rotator: &'a Rotator<'a>,
    entries: Vec<Entry>,
    record: Record,
}

/// One key's failure does not stop the others. Keys with nothing due have no entry.
pub async fn rotate(rotator: &Rotator<'_>, secrets: &[Secret], force: bool) -> Vec<Entry> {
    let mut run = Run {
        rotator,
        entries: Vec::new(),
        record: Record::read(rotator).await.unwrap_or_default(),
    };
    for secret in secrets {
        run.look_after(secret, force).await;
    }
    // Last, so that no outside server can hold a rotation up.
    for app in rotator.settings.apps.values() {
        if secrets.contains(&app.secret()) {
            run.watch_provider(app).await;
        }
    }
    run.finish(secrets).await
}

impl Run<'_> {
    async fn look_after(&mut self, secret: &Secret, force: bool) {
        let trouble = format!("{secret} failed");
        match self.take_due_steps(secret, force).await {
            Ok(()) => self.record.clear(&trouble),
            Err(error @ Error::Raced) => {
                self.report(secret, RotationOutcome::Pending, error.to_string())
            }
            Err(error) => {
                self.alert_daily(trouble, secret, RotationOutcome::Failed, error.to_string())
                    .await
            }
        }
    }

    async fn watch_provider(&mut self, app: &App) {
        let secret = &app.secret();
        let [expiring, changed, unreachable] =
            ["expiring", "changed", "unreachable"].map(|kind| format!("{secret} {kind}"));
        match watch::expiry_warning(self.rotator, app) {
            Some(text) => {
                self.alert_daily(expiring, secret, RotationOutcome::ActionNeeded, text)
                    .await
            }
            None => self.record.clear(&expiring),
        }
        let Some(watched) = &app.watched else { return };
        let published = watch::compare(self.rotator, app, watched).await;
        if !matches!(published, Published::Unreachable(_)) {
            self.record.clear(&unreachable);
        }
        let now = self.rotator.now();
        match published {
            Published::Same => self.record.clear(&changed),
            Published::Different(text) => {
                self.alert_daily(changed, secret, RotationOutcome::ActionNeeded, text)
                    .await
            }
            Published::Unreachable(text)
                if now - self.record.trouble(unreachable.clone(), now).since < GRACE_PERIOD =>
            {
                self.report(secret, RotationOutcome::Pending, text)
            }
            Published::Unreachable(text) => {
                self.alert_daily(unreachable, secret, RotationOutcome::ActionNeeded, text)
                    .await
            }
        }
    }

    async fn finish(mut self, secrets: &[Secret]) -> Vec<Entry> {
        let rotator = self.rotator;
        if secrets == rotator.settings.secrets_in_use() {
            self.record.last_run = Some(rotator.now());
            self.record.failed = failed_secrets(&self.entries);
        }
        if let Err(error) = self.record.write(rotator).await {
            rotator.log(Event::Warning(&format!(
                "the run could not be recorded, so alerts may repeat: {error}"
            )));
        }
        // A command shows these itself.
        if let Some(audit) = rotator.audit {
            for warning in rotator.rings.take_warnings() {
                audit.warn(&warning);
            }
        }
        rotator.log(Event::RotationRun {
            steps: self.entries.len(),
        });
        self.entries
    }

    /// Runs are hourly, and a lasting trouble is reported by each. A person hears of it once a day.
    async fn alert_daily(
        &mut self,
        trouble: String,
        secret: &Secret,
        outcome: RotationOutcome,
        text: String,
    ) {
        let now = self.rotator.now();
        if !self.record.trouble(trouble.clone(), now).is_alert_due(now) {
            self.report(secret, outcome, text);
        } else if self.alert(secret, outcome, text, None).await {
            self.record.trouble(trouble, now).alerted = Some(now);
        }
    }

    async fn take_due_steps(&mut self, secret: &Secret, mut force: bool) -> Result<(), Error> {
        let rotator = self.rotator;
        let ring = rotator.read(secret).await?.unwrap_or_default();
        let mut outcome = match ring.current() {
            Some(_) => Ok(()),
            None if secret.is_optional() => return Ok(()),
            None => Err(Error::NoCurrentKey(secret.clone())),
        };
        let mut open = OpenRing {
            rotator,
            secret,
            ring,
        };
        let can_upload = rotator.can_upload(secret).await?;
        // Forcing starts a rotation; one that is under way is not followed by another.
        force &= open.ring.next().is_none();
        let mut taken = Vec::new();
        while taken.len() < MOST_STEPS {
            let planner = rotator.planner(can_upload, force);
            let mut steps = planner.plan(secret, &open.ring).into_iter();
            let Some((_, step)) =
                steps.find(|(due, step)| *due <= planner.now && !taken.contains(step))
            else {
                break;
            };
            force &= !step.is_start();
            match take(&mut open, &step).await {
                Ok(StepResult::Done(text)) => {
                    self.report(secret, RotationOutcome::Done, text);
                    // What IAM should hold may change again in this run.
                    taken.retain(|earlier| *earlier != Step::Upload);
                }
                Ok(StepResult::Pending(text)) => {
                    self.report(secret, RotationOutcome::Pending, text)
                }
                Ok(StepResult::ActionNeeded { text, file }) => {
                    // The reminder is put off only once it has been delivered.
                    if self
                        .alert(secret, RotationOutcome::ActionNeeded, text, file.as_deref())
                        .await
                    {
                        open.store(|ring| ring.notes.reminded = Some(planner.now))
                            .await?;
                    }
                }
                Err(Error::Raced) => return Err(Error::Raced),
                Err(error) => {
                    let failure = Err(Error::Stopped(format!("could not {step}: {error}")));
                    if !step.is_clean_up() {
                        return failure;
                    }
                    outcome = outcome.and(failure);
                }
            }
            taken.push(step);
        }
        outcome
    }

    fn report(&mut self, secret: &Secret, outcome: RotationOutcome, text: String) {
        self.rotator.log(Event::Rotation {
            secret,
            outcome,
            detail: &text,
        });
        self.entries.push(Entry {
            secret: secret.clone(),
            outcome,
            text,
        });
    }

    /// Whether it was delivered. An alert that is not fails the run, so that the platform's own alarm fires.
    async fn alert(
        &mut self,
        secret: &Secret,
        outcome: RotationOutcome,
        text: String,
        file: Option<&str>,
    ) -> bool {
        let sent = Alert {
            about: Some((secret, outcome)),
            text: &text,
            file,
        }
        .send(self.rotator)
        .await;
        self.report(secret, outcome, text);
        if let Err(error) = &sent {
            self.report(
                secret,
                RotationOutcome::Failed,
                format!("the alert was not delivered: {error}"),
            );
        }
        sent.is_ok()
    }
}

pub(crate) fn failed_secrets(entries: &[Entry]) -> Vec<String> {
    let failed = entries
        .iter()
        .filter(|entry| entry.outcome == RotationOutcome::Failed);
    let names: BTreeSet<_> = failed.map(|entry| entry.secret.to_string()).collect();
    names.into_iter().collect()
}

async fn take(open: &mut OpenRing<'_>, step: &Step) -> Result<StepResult, Error> {
    let mut writes = REVOCATION_WRITES + if step.is_start() { ROTATION_WRITES } else { 1 };
    if kms_key::is_wanted(open.rotator, open.secret) {
        // The order for a key, and its end.
        writes += 2;
    }
    open.rotator
        .rings
        .require_room(open.rotator.deadline, open.secret, writes)
        .await?;
    match step {
        Step::Generate => generate_next(open).await,
        Step::Drop(id) => {
            let now = open.rotator.now();
            open.store(|ring| _ = ring.drop_keys(now, |key| key.id == *id))
                .await?;
            Ok(StepResult::Done(format!(
                "the former key {id} is forgotten"
            )))
        }
        Step::Switch => open.switch().await,
        Step::Upload => iam_upload::upload(open).await,
        Step::UploadAndSwitch => iam_upload::upload_and_switch(open).await,
        Step::AskToConfirm => ask_to_confirm(open),
        Step::ResetAppKey => meeting::reset(open).await,
        Step::TestAppKey => meeting::test_and_switch(open).await,
        Step::ReportLostAppKey => Ok(meeting::report_lost(open)),
        Step::ReportSuperseded(id) => Ok(meeting::report_superseded(id)),
        Step::CreateAccessKey => access_key::create(open).await,
        Step::TestAccessKey => access_key::test_and_switch(open).await,
        Step::FindKmsOrphan(order) => kms_key::find_orphan(open, order).await,
        Step::DeleteKmsKey(service, id) => kms_key::delete(open, *service, id).await,
        Step::DeleteOrphans => access_key::delete_orphans(open).await,
        Step::DisableAccessKey(id) => access_key::disable(open, id).await,
        Step::DeleteAccessKey(id) => access_key::delete(open, id).await,
    }
}

async fn generate_next(open: &mut OpenRing<'_>) -> Result<StepResult, Error> {
    let rotator = open.rotator;
    if kms_key::is_wanted(rotator, open.secret) {
        if !kms_key::make(open, State::Next).await? {
            return Err(Error::Raced);
        }
        return Ok(StepResult::Done(format!(
            "key {} is made in the KMS, and published",
            open.next()?.id
        )));
    }
    let material = generate::material(open.secret, rotator.settings, rotator.now())?;
    let key = Key::new(State::Next, material, rotator.now());
    let text = format!("key {} is made and published", key.id);
    open.store(|ring| ring.keys.push(key)).await?;
    Ok(StepResult::Done(text))
}

fn ask_to_confirm(open: &OpenRing<'_>) -> Result<StepResult, Error> {
    let app = open.app()?;
    let settings = open.rotator.settings;
    let file = app
        .metadata(
            settings.public_url()?,
            &open.ring,
            true,
            settings.site_signs_out(),
        )?
        .to_xml();
    let certificate = open.current()?.material.certificate();
    let ends = certificate
        .map(|certificate| certificate.not_after.date())
        .unwrap_or_default();
    let text = format!(
        "the signing certificate ends on {ends}, and its successor is ready. Upload the file from \
         `fedbridge metadata {} --next` {}, then at once run `fedbridge keys confirm {}`",
        app.name,
        app.profile.upload_place(),
        open.secret,
    );
    Ok(StepResult::ActionNeeded {
        text,
        file: Some(file),
    })
}
