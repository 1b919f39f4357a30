//! What is to be done to a ring, and when. No I/O.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::keys::{Action, Key, Material, Ring, Secret, State};
use fedbridge_protocol::limits::TICKET_SECONDS;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_shared::settings::{Rotation, Settings};

use crate::future_times::{self, is_premature};
use crate::step::Step;

/// An intent older than this belongs to a run that has ended.
pub const LEASE: i64 = 600;
/// From here to a certificate's end, reminders are daily.
pub(crate) const LAST_DAYS: i64 = 14 * DAY;
/// A timer does not fire at the same second each day.
const TIMER_SLACK: i64 = 3600;

pub struct Planner<'a> {
    pub settings: &'a Settings,
    pub now: Timestamp,
    /// Whether rotation itself can upload the metadata of the secret in question.
    pub can_upload: bool,
    /// Start a rotation now. It shortens no wait that protects a sign-in.
    pub force: bool,
}

type Steps = Vec<(Timestamp, Step)>;

impl Planner<'_> {
    /// The steps ahead, earliest first. A ring without a current key needs a person, and is only cleaned up.
    pub fn plan(&self, secret: &Secret, ring: &Ring) -> Steps {
        if future_times::corrected(ring, self.now).is_some() {
            return vec![(self.now, Step::CorrectTimes)];
        }
        let Some(current) = ring.current() else {
            return self.kms_clean_up(ring);
        };
        let rotation = &self.settings.rotation;
        let mut steps = match secret {
            Secret::Ticket => self.sealing(ring, current, rotation.ticket, TICKET_SECONDS),
            Secret::Grant => {
                let broker = self.settings.broker.as_ref();
                let login = broker.and_then(|broker| broker.terminal_seconds);
                self.sealing(
                    ring,
                    current,
                    rotation.grant,
                    TICKET_SECONDS.max(login.unwrap_or(0)),
                )
            }
            Secret::Saml(app) => self.signing(app, ring, current),
            Secret::Meeting => self.meeting(ring, current),
            _ if secret.has_rotating_access_key() => self.access_key(ring, current),
            // Users' identifiers depend on it.
            Secret::Pairwise => Vec::new(),
            _ => ring
                .all(State::Retired)
                .map(|key| self.drop_after_keeping(key))
                .collect(),
        };
        steps.extend(self.kms_clean_up(ring));
        steps.sort_by_key(|(due, _)| *due);
        steps
    }

    /// A new key opens tickets everywhere before it seals one, and an old key stays until its last ticket is dead.
    fn sealing(&self, ring: &Ring, current: &Key, life: i64, ticket_life: i64) -> Steps {
        let last_ticket = ticket_life + self.settings.saml.skew;
        let drops = ring
            .all(State::Retired)
            .map(|key| (self.uncached(key) + last_ticket, Step::Drop(key.id.clone())));
        let change = match ring.next() {
            Some(next) => (self.uncached(next), Step::Switch),
            None => (self.start(current.since + life), Step::Generate),
        };
        drops.chain([change]).collect()
    }

    fn signing(&self, app: &str, ring: &Ring, current: &Key) -> Steps {
        let rotation = &self.settings.rotation;
        let end = |key: &Key| {
            key.material
                .certificate()
                .map_or(self.now, |certificate| certificate.not_after)
        };
        // IAM may have the next certificate first already, and then every sign-in fails until the switch.
        if self.can_upload && has_open_upload(ring) {
            return vec![(self.now, Step::FinishUpload)];
        }
        if ring.next().is_some_and(|next| has_expired(next, self.now)) {
            return vec![(self.now, Step::DropExpired)];
        }
        // Huawei flags an expired certificate in a file, so one is not kept.
        let kept = |key: &Key| {
            (key.since + rotation.keep)
                .min(end(key))
                .max(self.uncached(key))
        };
        let mut steps: Steps = ring
            .all(State::Retired)
            .map(|key| (kept(key), Step::Drop(key.id.clone())))
            .collect();

        if self.can_upload && awaits_upload(ring) {
            steps.push((self.now, Step::Upload));
            return steps;
        }
        let is_polled = self
            .settings
            .app(app)
            .is_ok_and(|app| app.profile.polls_metadata());
        let is_for_kms = self.settings.kms.apps.contains(app);
        steps.push(match ring.next() {
            // The order's own run, or else the search for its key, comes first.
            None if is_for_kms && !ring.kms.ordered.is_empty() => return steps,
            None => {
                let mut due = if is_premature(current, self.now) {
                    self.now
                } else {
                    end(current) - rotation.prepare
                };
                // Each failed try leaves a key that counts against the KMS's quota for a month.
                if is_for_kms && ring.notes.reminded.is_some() {
                    due = due.max(self.reminder(ring, DAY));
                }
                (self.start(due), Step::Generate)
            }
            Some(next) if self.can_upload => (self.uncached(next), Step::UploadAndSwitch),
            Some(next) if is_polled => (self.uncached(next) + rotation.poll_wait, Step::Switch),
            Some(_) => {
                let period = if end(current) - self.now <= LAST_DAYS {
                    DAY
                } else {
                    rotation.remind
                };
                (self.reminder(ring, period), Step::AskToConfirm)
            }
        });
        steps
    }

    fn kms_clean_up(&self, ring: &Ring) -> Steps {
        let orphans = ring
            .kms
            .ordered
            .iter()
            .map(|order| (order.at + LEASE, Step::FindKmsOrphan(order.clone())));
        // The write that dropped a key may have ended a whole run later, and a cache may hold the ring from before it.
        let last_use = LEASE + self.settings.secrets.stale_seconds;
        let deletions = ring.kms.dropped.iter().map(|key| {
            (
                key.at + last_use,
                Step::DeleteKmsKey(key.service, key.key_id.clone()),
            )
        });
        orphans.chain(deletions).collect()
    }

    fn meeting(&self, ring: &Ring, current: &Key) -> Steps {
        // Keys are listed in the order in which they were stored.
        if let Some(newest) = ring.keys.last().filter(|key| key.state == State::Retired) {
            return vec![(
                self.reminder(ring, DAY),
                Step::ReportSuperseded(newest.id.clone()),
            )];
        }
        let mut steps: Steps = ring
            .all(State::Retired)
            .map(|key| self.drop_after_keeping(key))
            .collect();
        if let Some(intent) = &ring.intent {
            steps.push((
                (intent.at + LEASE).max(self.reminder(ring, DAY)),
                Step::ReportLostAppKey,
            ));
        } else if ring.next().is_some() {
            steps.push((self.now, Step::TestAppKey));
        } else if let Some(life) = self.settings.rotation.meeting {
            // A second reset might end the key that others still use.
            let allowed = ring
                .notes
                .reset
                .map_or(Timestamp(0), |reset| reset + Rotation::MEETING_RESET_GAP);
            steps.push((
                self.start(current.since + life).max(allowed),
                Step::ResetAppKey,
            ));
        }
        steps
    }

    fn access_key(&self, ring: &Ring, current: &Key) -> Steps {
        let rotation = &self.settings.rotation;
        if let Some(intent) = ring
            .intent
            .as_ref()
            .filter(|intent| intent.action == Action::CreateAccessKey)
        {
            return vec![(intent.at + LEASE, Step::DeleteOrphans)];
        }
        let retire = |key: &Key| match key.disabled {
            _ if key.by_hand => self.drop_after_keeping(key),
            None => (self.uncached(key), Step::DisableAccessKey(key.id.clone())),
            Some(disabled) => (
                disabled + rotation.broker_delete,
                Step::DeleteAccessKey(key.id.clone()),
            ),
        };
        let mut steps: Steps = ring.all(State::Retired).map(retire).collect();
        // A user may have two keys, so the last rotation must be over before the next begins.
        let has_free_slot = ring.all(State::Retired).all(|key| key.by_hand);
        match (ring.next(), rotation.broker, &current.material) {
            (Some(_), ..) => steps.push((self.now, Step::TestAccessKey)),
            (None, Some(life), Material::AccessKey { .. }) if has_free_slot => {
                let due = (current.since + life).max(
                    ring.notes
                        .reminded
                        .map_or(Timestamp(0), |_| self.reminder(ring, rotation.remind)),
                );
                steps.push((self.start(due), Step::CreateAccessKey));
            }
            _ => {}
        }
        steps
    }

    fn start(&self, due: Timestamp) -> Timestamp {
        if self.force { due.min(self.now) } else { due }
    }

    /// When no cache can still hold the ring as it was before this key's last change.
    fn uncached(&self, key: &Key) -> Timestamp {
        key.since + self.settings.secrets.stale_seconds + 1
    }

    fn drop_after_keeping(&self, key: &Key) -> (Timestamp, Step) {
        (
            (key.since + self.settings.rotation.keep).max(key.until.unwrap_or(key.since)),
            Step::Drop(key.id.clone()),
        )
    }

    fn reminder(&self, ring: &Ring, period: i64) -> Timestamp {
        ring.notes
            .reminded
            .map_or(self.now, |last| last + period - TIMER_SLACK)
    }
}

pub fn has_expired(key: &Key, now: Timestamp) -> bool {
    let certificate = key.material.certificate();
    certificate.is_some_and(|certificate| certificate.not_after <= now)
}

/// Whether IAM was last seen with other certificates than the ring's.
pub(crate) fn awaits_upload(ring: &Ring) -> bool {
    // The operator uploaded the first certificate, so a ring that has never changed needs nothing.
    let has_changed =
        ring.keys.len() > 1 || !ring.revoked.is_empty() || !ring.notes.uploaded.is_empty();
    has_changed && ring.notes.uploaded != published_ids(ring)
}

fn has_open_upload(ring: &Ring) -> bool {
    ring.intent
        .as_ref()
        .is_some_and(|intent| intent.action == Action::UploadMetadata)
}

pub(crate) fn published_ids(ring: &Ring) -> Vec<String> {
    ring.published(false).map(|key| key.id.clone()).collect()
}

/// Makes the key with this ID current, and retires the one that was.
pub(crate) fn make_current(ring: &mut Ring, id: &str, now: Timestamp) {
    // One former signing key is enough to roll back to, and more would outgrow the secret.
    ring.drop_keys(now, |key| {
        key.id != id && key.state == State::Retired && key.material.encoded_certificate().is_some()
    });
    for key in &mut ring.keys {
        if key.id == id {
            key.state = State::Current;
            key.since = now;
            key.until = None;
            key.disabled = None;
            key.by_hand = false;
        } else if key.state == State::Current {
            key.state = State::Retired;
            key.since = now;
        }
    }
    ring.notes.reminded = None;
}
