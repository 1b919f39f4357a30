//! What `init` asks about where fedbridge will run.

use anyhow::{Result, anyhow, ensure};
use fedbridge_shared::Cloud;

use super::answers::Deployment;
use super::flags::Hosting;
use super::interview::Interview;
use super::questions::{self as ask};
use crate::deployable;

pub(super) fn new_deployment(interview: &Interview<'_>) -> Result<Deployment> {
    let hosting: Hosting = interview.choose(interview.flags.cloud, "Where will it run")?;
    let mut deployment = known_deployment(interview, hosting.cloud());
    match hosting.cloud() {
        None => {
            let url = interview.optional(&ask::LOCAL_URL)?;
            deployment.public_url = url.or(Some("http://127.0.0.1:8080".into()));
        }
        Some(Cloud::Aws) => {
            deployment.region = interview.optional(&ask::AWS_REGION)?;
            deployment.public_url = interview.optional_if(&ask::AWS_URL, deployable::public_url)?;
            if deployment.public_url.is_some() {
                let rule = |text: &str| {
                    deployable::certificate(Cloud::Aws, deployment.region.as_deref(), text)
                };
                deployment.certificate = interview.optional_if(&ask::CERTIFICATE, rule)?;
            }
        }
        Some(Cloud::Huawei) => {
            deployment.region = Some(interview.required(&ask::REGION)?);
            deployment.project_id = interview.optional(&ask::PROJECT_ID)?;
            if interview.ui.can_ask() {
                deployment.public_url =
                    Some(interview.required_if(&ask::PUBLIC_URL, deployable::public_url)?);
            }
        }
    }
    require_deployable(interview, &deployment)?;
    if deployment.cloud.is_some() {
        deployment.alert_email = interview.optional(&ask::ALERT_EMAIL)?;
    } else {
        deployment.alert_robot = interview.optional(&ask::ALERT_ROBOT)?;
    }
    Ok(deployment)
}

pub(super) fn known_deployment(interview: &Interview<'_>, cloud: Option<Cloud>) -> Deployment {
    Deployment {
        cloud,
        region: interview.known(&ask::REGION),
        project_id: interview.known(&ask::PROJECT_ID),
        public_url: interview.known(&ask::PUBLIC_URL),
        certificate: interview.known(&ask::CERTIFICATE),
        alert_email: interview.known(&ask::ALERT_EMAIL),
        alert_robot: interview.new_value(&ask::ALERT_ROBOT),
        name: interview.known(&ask::NAME),
        huawei_url: interview.flags.huawei_url.clone(),
    }
}

/// Refuses flags that would load as settings, and then fail to deploy or have no effect.
pub(super) fn require_deployable(interview: &Interview<'_>, deployment: &Deployment) -> Result<()> {
    let certificate = interview.new_value(&ask::CERTIFICATE);
    let Some(cloud) = deployment.cloud else {
        ensure!(
            certificate.is_none() && interview.new_value(&ask::ALERT_EMAIL).is_none(),
            "--certificate and --alert-email are for --cloud aws and functiongraph"
        );
        return Ok(());
    };
    if let Some(url) = interview.new_value(&ask::PUBLIC_URL) {
        deployable::public_url(&url).map_err(|problem| anyhow!("--public-url: {problem}"))?;
    }
    if let Some(text) = certificate {
        deployable::certificate(cloud, deployment.region.as_deref(), &text)
            .map_err(|problem| anyhow!("--certificate: {problem}"))?;
        ensure!(
            deployment.public_url.is_some(),
            "--certificate needs --public-url, whose domain it is for"
        );
    }
    Ok(())
}
