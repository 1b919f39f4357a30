//! Whether the replay store lets a value work once.

use fedbridge_clouds::Deadline;
use fedbridge_protocol::{Code, crypto};
use fedbridge_shared::Runtime;
use fedbridge_shared::replay::ReplayGuard;
use futures_util::future::join_all;

use crate::report::Report;

const NAME: &str = "replay store";
const RACES: usize = 10;
const RACERS: usize = 20;

pub(super) async fn check(report: &mut Report, runtime: &Runtime, deadline: Deadline) {
    let settings = &runtime.settings;
    if !settings.needs_replay_store() {
        return;
    }
    if settings.replay.is_off() {
        return report.warn(
            NAME,
            "it is `none`, so a captured sign-in can be used again",
            "choose dynamodb, obs or redis",
        );
    }
    if settings.replay.is_in_memory() {
        return match settings.secrets.cloud() {
            None => report.pass(
                NAME,
                "memory, which suits one `fedbridge serve`; functions refuse it",
            ),
            Some(_) => report.not_tried(
                NAME,
                "the settings name none; the templates give the functions theirs",
            ),
        };
    }
    if let Err(problem) = in_turn(&runtime.replay, deadline).await {
        return report.fail(
            NAME,
            problem,
            "check [replay], the credentials, and that this machine can reach the store",
        );
    }
    report.judge(
        NAME,
        race(&runtime.replay, deadline).await,
        "choose a store whose writes exclude each other, such as redis",
    );
}

async fn in_turn(store: &ReplayGuard, deadline: Deadline) -> Result<(), String> {
    let value = crypto::random_id();
    store
        .use_once(deadline, "check", &[&value])
        .await
        .map_err(|refusal| refusal.detail)?;
    match store.use_once(deadline, "check", &[&value]).await {
        Err(refusal) if refusal.code == Code::Replayed => Ok(()),
        Err(refusal) => Err(refusal.detail),
        Ok(()) => Err("it took one value twice".into()),
    }
}

/// A loser may get any error, since each refuses the sign-in.
async fn race(store: &ReplayGuard, deadline: Deadline) -> Result<String, String> {
    for _ in 0..RACES {
        let value = crypto::random_id();
        let parts = [value.as_str()];
        let outcomes =
            join_all((0..RACERS).map(|_| store.use_once(deadline, "check", &parts))).await;
        match outcomes.iter().filter(|outcome| outcome.is_ok()).count() {
            1 => {}
            0 => {
                return Err(format!(
                    "none of {RACERS} uses of one value at once succeeded"
                ));
            }
            winners => {
                return Err(format!(
                    "{winners} of {RACERS} uses of one value at once succeeded, so a captured \
                     sign-in could be used again"
                ));
            }
        }
    }
    Ok(format!(
        "it took a value once, and refused it the second time; in {RACES} races of {RACERS}, one \
         use won each"
    ))
}
