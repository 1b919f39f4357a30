//! Whether a sign-in could work now.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fedbridge_clouds::Deadline;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal, crypto};
use fedbridge_shared::Runtime;
use fedbridge_shared::secrets::LoadedRing;
use fedbridge_shared::settings::Settings;
use futures_util::future::{join, join_all};

use crate::deployable::NO_FLOW;

#[derive(Default)]
pub(super) struct Readiness {
    /// None means ready.
    pub(super) problems: Vec<Refusal>,
    /// The rings that sign-ins are using.
    pub(super) rings: BTreeMap<Secret, Arc<LoadedRing>>,
}

impl Readiness {
    /// Secrets come through the handlers' caches, so a store's outage counts only once it would stop a sign-in.
    pub(super) async fn probe(runtime: &Runtime) -> Self {
        let settings = &runtime.settings;
        let context = runtime.context();
        let secrets = needed_secrets(settings);
        let read = async |secret| {
            let loaded = runtime.secret_reader(secret).get(&context).await?;
            require_usable(runtime, secret, &loaded)?;
            Ok::<_, Refusal>(loaded)
        };
        let (rings, replay) = join(
            join_all(secrets.iter().map(read)),
            try_replay_store(runtime, context.deadline),
        )
        .await;

        let mut readiness = Self::default();
        if settings.flows().next().is_none() {
            readiness
                .problems
                .push(Code::Misconfigured.because(NO_FLOW));
        }
        let mut of_sources = Vec::new();
        for (secret, ring) in secrets.into_iter().zip(rings) {
            match ring {
                Ok(ring) => drop(readiness.rings.insert(secret, ring)),
                Err(refusal) if settings.sources.secrets().any(|own| *own == secret) => {
                    of_sources.push(refusal)
                }
                Err(refusal) => readiness.problems.push(refusal),
            }
        }
        // One source that works is enough. Each refused sign-in at another is logged.
        if of_sources.len() == settings.sources.all().len() {
            readiness.problems.extend(of_sources);
        }
        if let Err(refusal) = replay {
            readiness.problems.push(refusal);
        }
        readiness
    }
}

fn needed_secrets(settings: &Settings) -> BTreeSet<Secret> {
    let secrets = settings
        .flows()
        .flat_map(|function| settings.secrets_of(function));
    secrets.filter(|secret| !secret.is_optional()).collect()
}

/// Fails if a handler could do nothing with the current key.
pub(super) fn require_usable(
    runtime: &Runtime,
    secret: &Secret,
    loaded: &LoadedRing,
) -> Result<(), Refusal> {
    // The signer is kept with the ring, and also shows whether the settings lead to its KMS.
    if matches!(secret, Secret::Saml(_)) {
        return loaded.signer(&runtime.clients).map(drop);
    }
    runtime
        .settings
        .sources
        .like(secret)
        .check(&loaded.current().material)
        .map_err(|problem| {
            let place = runtime.rings.locate(secret);
            Code::Misconfigured.because(format!(
                "the current key of {place}: {problem}; run `fedbridge check`"
            ))
        })
}

/// Writes one mark, since a store that can be reached may still refuse writes.
pub(super) async fn try_replay_store(runtime: &Runtime, deadline: Deadline) -> Result<(), Refusal> {
    if !runtime.settings.needs_replay_store() {
        return Ok(());
    }
    let value = crypto::random_id();
    runtime.replay.use_once(deadline, "probe", &[&value]).await
}
