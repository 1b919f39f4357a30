//! What a function does in Lambda's init phase, where it has its credentials and a whole processor.
//!
//! A failure is neither reported nor remembered: the first request tries again, as if nothing had been done.

use std::time::Duration;

use fedbridge_clouds::Deadline;
use fedbridge_protocol::keys::Secret;
use futures_util::future::{join_all, join3};

use crate::functions::{Function, Right};
use crate::runtime::Runtime;
use crate::sources::Source;

/// The first user waits for this too.
const TIME_LIMIT: Duration = Duration::from_millis(900);
/// With more apps the first request would use few of their keys, so each is read at its first use.
const MOST_SIGNING_KEYS: usize = 4;

pub(super) async fn run(runtime: &Runtime, function: Function) {
    if function == Function::Rotate || !runtime.settings.is_on(function) {
        return;
    }
    let deadline = Deadline::after(TIME_LIMIT);
    let rings = secrets(runtime, function)
        .into_iter()
        .map(|secret| ring(runtime, secret, deadline));
    let replay = async {
        if function.rights().contains(&Right::Replay) {
            runtime.replay.preconnect().finished().await;
        }
    };
    let work = join3(
        join_all(rings),
        replay,
        documents(runtime, function, deadline),
    );
    let _ = tokio::time::timeout(TIME_LIMIT, work).await;
}

/// Those that the first request is likely to need, and to wait for.
fn secrets(runtime: &Runtime, function: Function) -> Vec<Secret> {
    if runtime.settings.secrets.cloud().is_none() {
        return Vec::new();
    }
    let is_signing = |secret: &Secret| matches!(secret, Secret::Saml(_));
    let mut secrets = runtime.settings.secrets_of(function);
    secrets.retain(|secret| *secret != Secret::Webhook);
    if secrets.iter().filter(|secret| is_signing(secret)).count() > MOST_SIGNING_KEYS {
        secrets.retain(|secret| !is_signing(secret));
    }
    secrets
}

async fn ring(runtime: &Runtime, secret: Secret, deadline: Deadline) {
    let loaded = runtime.secret_reader(&secret).warm_up(deadline).await;
    if let (Some(loaded), Secret::Saml(app)) = (loaded, secret) {
        let _ = loaded.signer(&runtime.clients);
        if let Some(kms) = &runtime.clients.kms
            && runtime.settings.kms.apps.contains(&app)
        {
            kms.preconnect().finished().await;
        }
    }
}

async fn documents(runtime: &Runtime, function: Function, deadline: Deadline) {
    let settings = &runtime.settings;
    let keys = if function == Function::SamlLogin || function.rights().contains(&Right::Sources) {
        settings.sources.first().and_then(Source::token_keys)
    } else {
        settings.bearer.as_ref().map(|bearer| &bearer.keys)
    };
    if let Some(keys) = keys {
        let verifies_tokens = function.rights().contains(&Right::Handoff);
        runtime
            .documents
            .warm_up(deadline, keys, verifies_tokens)
            .await;
    }
}
