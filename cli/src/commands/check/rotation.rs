//! Whether rotation runs, and whether anyone would hear from it.

use anyhow::{Context, Result, bail};
use fedbridge_clouds::aws::{Lambda, Sns};
use fedbridge_clouds::huawei::{FunctionGraph, Smn, regional_url};
use fedbridge_clouds::robot::{Chat, Robot};
use fedbridge_protocol::Quoted;
use fedbridge_protocol::keys::Secret;
use fedbridge_rotate::{Record, Rotator, future_times, send_test_alert, test_alert_event};
use fedbridge_shared::Cloud;
use fedbridge_shared::settings::Alerts;
use serde_json::{Value, json};

use crate::report::Report;

/// Its name under the guides' stack name, and the module's default name.
const USUAL_FUNCTION: &str = "fedbridge-rotate";
const CANNOT_CALL: &str =
    "check the function's name with --rotate-function, your right to invoke it, and its log";

#[derive(clap::Args)]
#[group(id = "rotation")]
pub(crate) struct Args {
    /// Send a test alert, the way that rotation would
    #[arg(long, conflicts_with_all = ["url", "offline"])]
    test_alert: bool,
    /// Run the deployed `rotate` once; it takes only the steps that are due
    #[arg(long, conflicts_with_all = ["url", "offline"])]
    run_rotate: bool,
    /// Its name [default: the one that last ran, else fedbridge-rotate]
    #[arg(long, value_name = "NAME")]
    rotate_function: Option<String>,
}

impl Args {
    /// Whether a flag asks for more than reading.
    pub(super) fn acts(&self) -> bool {
        self.test_alert || self.run_rotate
    }
}

pub(super) async fn check(report: &mut Report, rotator: &Rotator<'_>, args: &Args, offline: bool) {
    let earlier = Record::read(rotator).await.unwrap_or_default();
    let known_function = args.rotate_function.as_ref().or(earlier.function.as_ref());
    let function = known_function.map_or(USUAL_FUNCTION, String::as_str);
    if args.run_rotate {
        let outcome = invoke(rotator, function, &json!({}), "steps").await;
        report.judge(
            "a run of rotate",
            outcome
                .map(|()| "it succeeded")
                .map_err(|error| format!("{error:#}")),
            CANNOT_CALL,
        );
    }
    if args.test_alert {
        // The templates give the function its topic, and the function's own right to publish is what counts.
        let is_deployed = known_function.is_some() || rotator.settings.alerts.is_none();
        let (outcome, cure) = if is_deployed && rotator.settings.secrets.cloud().is_some() {
            (
                invoke(rotator, function, &test_alert_event(), "test_alert").await,
                CANNOT_CALL,
            )
        } else {
            (
                send_test_alert(rotator).await.map_err(Into::into),
                "see that [alerts] is set, as by `fedbridge init --keys --alert-robot feishu`, \
                 and that this machine can reach it",
            )
        };
        report.judge(
            "test alert",
            outcome
                .map(|()| "it was sent; see that it arrives")
                .map_err(|error| format!("{error:#}")),
            cure,
        );
    }
    match Record::read(rotator).await {
        Ok(record) => {
            last_run(report, rotator, &record);
            subscribers(report, rotator, record, offline).await;
        }
        Err(error) => report.not_tried(
            "rotation",
            format!("the record of its last run could not be read: {error}"),
        ),
    }
}

fn last_run(report: &mut Report, rotator: &Rotator<'_>, record: &Record) {
    const NAME: &str = "rotation";
    let run_now = "run `fedbridge keys rotate`, which writes it anew";
    match record.last_run {
        None if record.is_damaged => {
            report.warn(NAME, "the record of its last run is damaged", run_now)
        }
        Some(time) if time - rotator.now() > future_times::TOLERANCE => report.warn(
            NAME,
            format!(
                "its last run is recorded at {time}, so that machine's clock is wrong, or this \
                 one's"
            ),
            &format!("correct the clock, and {run_now}"),
        ),
        None => report.note(
            NAME,
            "no run is recorded; once it is deployed, --run-rotate makes one",
        ),
        Some(time) if record.is_overdue(rotator.now()) => report.warn(
            NAME,
            format!("its last recorded run was at {time}"),
            "check the timer of `rotate` and read its log; with `serve`, run `fedbridge keys \
             rotate` daily",
        ),
        Some(time) if !record.failed.is_empty() => report.warn(
            NAME,
            format!(
                "its last run, at {time}, failed for {}",
                record.failed.join(", ")
            ),
            "run `fedbridge keys rotate`, which shows the cause",
        ),
        Some(time) => report.pass(NAME, format!("it last ran at {time}")),
    }
}

async fn subscribers(report: &mut Report, rotator: &Rotator<'_>, record: Record, offline: bool) {
    const NAME: &str = "alerts";
    let Rotator {
        settings,
        clients,
        deadline,
        ..
    } = *rotator;
    let deployed = record
        .topic
        .filter(|topic| settings.alerts.as_ref().and_then(Alerts::topic) != Some(topic));
    let deployed =
        deployed.and_then(|topic| Alerts::to_topic(topic, settings.secrets.endpoint().url));
    let (topic, count) = match deployed.as_ref().or(settings.alerts.as_ref()) {
        None if settings.secrets.cloud().is_some() => {
            return report.not_tried(NAME, "their topic is known only once `rotate` has run");
        }
        None => return report.note(NAME, "without [alerts] they go only to the log"),
        Some(Alerts::Webhook { url }) => {
            return match Chat::of_url(url) {
                Some(chat) => report.warn(
                    NAME,
                    "alerts.url is a chat robot's, which cannot read a webhook's alerts",
                    &format!(
                        "set kind = \"{}\", and move the URL to `fedbridge keys set alert`",
                        chat.name()
                    ),
                ),
                None => report.note(NAME, "they go to a webhook, which --test-alert tries"),
            };
        }
        Some(Alerts::Robot(chat)) => {
            let key = rotator.current_key(&Secret::Alert).await.ok().flatten();
            return match key.map(|key| Robot::read(*chat, key.material.text().unwrap_or_default()))
            {
                Some(Err(problem)) => report.fail(
                    NAME,
                    format!("the secret alert: {problem}"),
                    "run `fedbridge keys set alert`",
                ),
                _ => report.note(NAME, "they go to a chat robot, which --test-alert tries"),
            };
        }
        Some(_) if offline => return report.not_tried(NAME, "--offline"),
        Some(Alerts::Sns { topic, endpoint }) => (
            topic,
            Sns::new(&clients.aws, endpoint)
                .subscribers(deadline, topic)
                .await
                .context("SNS"),
        ),
        Some(Alerts::Smn { topic, url }) => (
            topic,
            Smn::new(clients.huawei.clone(), url)
                .subscribers(deadline, topic)
                .await
                .map_err(Into::into),
        ),
    };
    match count {
        Ok(0) => report.warn(
            NAME,
            format!(
                "nobody has confirmed a subscription to {topic}, so nobody would hear of a \
                 certificate that ends"
            ),
            "subscribe to the topic, and follow the link in the confirmation e-mail",
        ),
        Ok(count) => report.pass(NAME, format!("confirmed subscribers of {topic}: {count}")),
        Err(error) => report.not_tried(
            NAME,
            format!("the subscribers of {topic} could not be listed: {error:#}"),
        ),
    }
}

/// Calls the deployed function, which is in the cloud and the region of the secrets. Its answer must have `field`.
async fn invoke(rotator: &Rotator<'_>, function: &str, event: &Value, field: &str) -> Result<()> {
    let Rotator {
        settings,
        clients,
        deadline,
        ..
    } = *rotator;
    let endpoint = settings.secrets.endpoint();
    let answer = match settings.secrets.cloud() {
        None => {
            bail!(
                "the secrets are in no cloud, so there is no function; run `fedbridge keys rotate`"
            )
        }
        Some(Cloud::Aws) => Lambda::new(&clients.aws, &endpoint)
            .invoke(deadline, function, event)
            .await
            .with_context(|| function.to_owned())?,
        Some(Cloud::Huawei) => {
            let region = endpoint
                .region
                .as_deref()
                .context("secrets.region is not set")?;
            let url = endpoint
                .url
                .clone()
                .unwrap_or_else(|| regional_url("functiongraph", region));
            let client = FunctionGraph {
                project: &clients.huawei,
                region,
                url,
            };
            client
                .invoke(deadline, function, event)
                .await
                .with_context(|| function.to_owned())?
        }
    };
    match answer.get("errorMessage").and_then(Value::as_str) {
        Some(message) => bail!("{function} failed: {}", Quoted(message)),
        None if answer.get(field).is_some() => Ok(()),
        None => bail!("{function} did not answer as this release's `rotate` does; deploy again"),
    }
}
