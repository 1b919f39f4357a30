//! The tables that all flows share.

use anyhow::Result;
use fedbridge_protocol::saml::PASSWORD_OVER_TLS;
use fedbridge_protocol::{crypto, text};
use fedbridge_shared::Cloud;

use super::answers::{Answers, Deployment, Flow, Huawei, Job};
use super::source::NewSource;
use crate::settings_file::{Draft, Section};

/// What the model in docs/internals/performance.md favours.
const MEMORY_MB: u32 = 512;

/// China's Cybersecurity Law asks for six months.
const LOG_DAYS_IN_CHINA: u32 = 190;
pub(super) const RANDOM_LINE: &str = "# Keep this random line:";

pub(super) fn write(answers: &Answers, draft: &mut Draft) -> Result<()> {
    let deployment = &answers.deployment;
    // In settings that exist, a new default would change a running deployment.
    let is_new = matches!(answers.job, Job::Start(_));
    if is_new {
        // A deployment tells anyone whether a hash is that of its settings, so they must not be guessable.
        draft.text = format!(
            "# fedbridge's settings. They hold no secret. docs/reference/settings.md explains \
             every key.\n{RANDOM_LINE} {}\n",
            crypto::random_id()
        );
    }
    let mut top = Section::new("");
    top.offer(
        "public_url",
        deployment.public_url.as_deref(),
        "https://sso.example.com",
        "where browsers reach fedbridge",
    );
    let is_serverless = deployment.cloud.is_some();
    let has_choices = deployment.certificate.is_some() || deployment.alert_email.is_some();
    let flow = answers.job.flow();
    let has_pages = is_new && !matches!(flow, Some(Flow::Meeting { .. }));
    let sections = [
        Some(top),
        (is_new || is_serverless).then(|| secrets(deployment, is_new)),
        replay(deployment).filter(|_| is_new),
        (is_serverless && (is_new || has_choices)).then(|| deploy(answers, is_new)),
        deployment.alert_robot.as_deref().map(alerts),
        login(answers, draft),
        (has_pages || deployment.name.is_some()).then(|| pages(answers, is_new)),
        flow.and_then(Flow::huawei)
            .map(|answers| huawei(answers, deployment)),
    ];
    sections
        .into_iter()
        .flatten()
        .try_for_each(|section| draft.add(section))
}

fn secrets(deployment: &Deployment, is_new: bool) -> Section {
    let mut table = Section::new("secrets");
    let region = deployment.region.as_deref();
    match deployment.cloud {
        Some(Cloud::Aws) => {
            table.set("store", "aws", "the template makes the replay store");
            table.offer(
                "region",
                region,
                "ap-southeast-1",
                "the stack's region; by default your AWS profile's",
            );
        }
        Some(Cloud::Huawei) => {
            table.set("store", "csms", "");
            table.set_if_given("region", region, "");
            table.offer(
                "project_id",
                deployment.project_id.as_deref(),
                "",
                "by default HUAWEICLOUD_SDK_PROJECT_ID",
            );
            table.set_if_given(
                "endpoint",
                deployment.huawei_url.as_deref().filter(|_| is_new),
                "",
            );
        }
        None => {
            table.set("store", "file", "or aws, csms, kubernetes");
            table.set("dir", "secrets", "its .gitignore keeps it out of git");
        }
    }
    table
}

fn replay(deployment: &Deployment) -> Option<Section> {
    let mut table = Section::new("replay");
    match deployment.cloud {
        Some(Cloud::Aws) => return None,
        None => table.set(
            "store",
            "memory",
            "for one process; several need redis or dynamodb",
        ),
        Some(Cloud::Huawei) => {
            table.set("store", "obs", "");
            // Bucket names are shared by all of Huawei's customers.
            let bucket = format!("fedbridge-replay-{}", text::hex(crypto::random::<6>()));
            table.set("bucket", bucket, "the Terraform module makes it");
            table.set("region", &deployment.region, "");
            table.set_if_given("endpoint", deployment.huawei_url.as_deref(), "");
        }
    }
    Some(table)
}

fn deploy(answers: &Answers, is_new: bool) -> Section {
    let deployment = &answers.deployment;
    let mut table = Section::new("deploy");
    table.offer(
        "certificate",
        deployment.certificate.as_deref(),
        "",
        "the TLS certificate of public_url's domain",
    );
    table.offer(
        "alert_email",
        deployment.alert_email.as_deref(),
        "ops@example.com",
        "",
    );
    if is_new {
        if deployment.cloud == Some(Cloud::Huawei) {
            table.offer(
                "gateway",
                None,
                "",
                "the ID of one that you have; without it, one is bought",
            );
        }
        let huawei = answers.job.flow().and_then(Flow::huawei);
        if huawei.is_some_and(|huawei| huawei.site == "china") {
            table.set(
                "log_days",
                LOG_DAYS_IN_CHINA,
                "China's law asks for six months",
            );
        }
        table.set(
            "memory_mb",
            MEMORY_MB,
            "it also buys processor time; see docs/internals/performance.md",
        );
    }
    table
}

fn alerts(robot: &str) -> Section {
    let mut table = Section::new("alerts");
    table.set(
        "kind",
        robot.to_lowercase(),
        "the robot's URL is the secret `alert`",
    );
    table
}

fn login(answers: &Answers, draft: &Draft) -> Option<Section> {
    if let Job::AddSource(source) = &answers.job {
        return Some(source.section());
    }
    if draft.has("login") {
        let mut table = Section::new("login");
        table.set("authn_context", answers.authn_context?, "");
        return Some(table);
    }
    let mut table = answers.login.new.as_ref()?.section();
    if matches!(answers.job.flow(), Some(Flow::Generic(_))) {
        table.offer(
            "authn_context",
            answers.authn_context,
            PASSWORD_OVER_TLS,
            "true of every sign-in; many services ask for a password",
        );
    }
    Some(table)
}

fn pages(answers: &Answers, is_new: bool) -> Section {
    let mut table = Section::new("pages");
    let own_site = answers.login.new.as_ref().filter(|_| is_new);
    table.offer(
        "name",
        answers.deployment.name.as_deref(),
        "Example Shop",
        "",
    );
    table.offer(
        "home_url",
        own_site.and_then(NewSource::own_site).as_deref(),
        "https://shop.example",
        "",
    );
    table.offer("support_url", None, "mailto:help@shop.example", "");
    table.offer("logo", None, "logo.svg", "SVG or PNG");
    table.offer("color", None, "#0a7d5a", "");
    table
}

fn huawei(huawei: &Huawei, deployment: &Deployment) -> Section {
    let mut table = Section::new("huawei");
    let one_url = deployment.huawei_url.as_deref();
    table.set("site", &huawei.site, "china, international or europe");
    table.set_if_given("auth_url", one_url.or(huawei.auth_url.as_deref()), "");
    for key in ["console_url", "iam_url", "meeting_url", "bss_url"] {
        table.set_if_given(key, one_url, "");
    }
    table.offer(
        "account_id",
        huawei.account_id.as_deref(),
        "",
        "for huawei-iam and the broker",
    );
    table
}
