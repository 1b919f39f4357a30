//! One run: every due step of every key, with its log line and its alert.

use std::collections::BTreeSet;

use fedbridge_protocol::Refusal;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_shared::apps::App;
use fedbridge_shared::log::{Event, RotationOutcome};

use crate::alerts::{About, Alert};
use crate::error::Error;
use crate::kms_key;
use crate::open_ring::OpenRing;
use crate::owner::{self, Ownership};
use crate::record::Record;
use crate::rotator::Rotator;
use crate::step::{Step, StepResult};
use crate::take::take;
use crate::watch::{self, Published};

/// More than any ring can have due at once.
const MOST_STEPS: usize = 12;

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
    ownership: Result<Ownership, Refusal>,
}

/// One key's failure does not stop the others. Keys with nothing due have no entry.
pub async fn rotate(rotator: &Rotator<'_>, secrets: &[Secret], force: bool) -> Vec<Entry> {
    let mut run = Run {
        rotator,
        entries: Vec::new(),
        record: Record::read(rotator).await.unwrap_or_default(),
        ownership: Ownership::read(rotator).await,
    };
    run.watch_owner().await;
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
    async fn watch_owner(&mut self) {
        // The trouble is never cleared: the owner's runs share the record, and would make this one alert every hour.
        if let Ok(Ownership::Foreign(theirs)) = &self.ownership {
            let text = format!(
                "rotation changes nothing at Huawei, because {}",
                owner::foreign(self.rotator, theirs)
            );
            let (trouble, outcome) = ("owner foreign".into(), RotationOutcome::ActionNeeded);
            self.alert_daily(trouble, &Secret::Owner, outcome, text)
                .await;
        }
    }

    /// False under another owner, unless the step stays within the ring. It fails if the owner is not known.
    fn may_take(&self, secret: &Secret, step: &Step) -> Result<bool, Error> {
        let is_in_kms = *step == Step::Generate && kms_key::is_wanted(self.rotator, secret);
        if step.is_local() && !is_in_kms {
            return Ok(true);
        }
        match &self.ownership {
            Ok(ownership) => Ok(!matches!(ownership, Ownership::Foreign(_))),
            Err(refusal) => Err(Error::Stopped(format!(
                "could not {step}, since the keys' owner is not known: {refusal}"
            ))),
        }
    }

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
        // Another deployment's runs must not hide that the owner's have stopped.
        if !matches!(self.ownership, Ok(Ownership::Foreign(_))) {
            self.record.sign(rotator);
            if secrets == rotator.settings.secrets_in_use() {
                self.record.last_run = Some(rotator.now());
                self.record.failed = failed_secrets(&self.entries);
            }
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

    async fn take_due_steps(&mut self, secret: &Secret, is_forced: bool) -> Result<(), Error> {
        let rotator = self.rotator;
        let ring = rotator.read(secret).await?.unwrap_or_default();
        let is_used = rotator.settings.uses(secret);
        let mut outcome = match ring.current() {
            Some(_) => Ok(()),
            None if !is_used => Ok(()),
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
        let mut force = is_forced && open.ring.next().is_none();
        let mut taken = Vec::new();
        while taken.len() < MOST_STEPS {
            let planner = rotator.planner(can_upload, force);
            let mut steps = planner.plan(secret, &open.ring).into_iter();
            // A secret that the settings no longer use is only cleaned up.
            let is_wanted = |step: &Step| (is_used || step.is_clean_up()) && !taken.contains(step);
            let Some((_, step)) = steps.find(|(due, step)| *due <= planner.now && is_wanted(step))
            else {
                break;
            };
            force &= !step.is_start();
            if !self.may_take(secret, &step)? {
                let text = format!("\"{step}\" is left to the owner of the keys");
                self.report(secret, RotationOutcome::Pending, text);
                break;
            }
            match take(&mut open, &step, is_forced).await {
                Ok(StepResult::Done(text)) => {
                    self.report(secret, RotationOutcome::Done, text);
                    // What IAM should hold may change again in this run.
                    taken.retain(|earlier| *earlier != Step::Upload);
                    force |= is_forced && step.is_repair() && open.ring.next().is_none();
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
            about: About::Rotation(secret, outcome),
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
