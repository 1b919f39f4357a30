//! What the plan cannot know of the account: a purchase that the state has lost, and whether a bucket's name is free.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::http::HttpRequest;
use fedbridge_clouds::huawei::regional_url;

use super::super::platform::LOOKUP_TIME;
use super::super::project::Project;
use super::plan::Plan;
use super::terraform::Terraform;
use crate::fetch::Fetcher;

/// As in the module.
const BUILD_TIME: Duration = Duration::from_secs(2 * 3600);
const POLL: Duration = Duration::from_secs(30);

/// A plan that keeps what an interrupted run has bought. What could not be ruled out is added to `risks`.
pub(super) async fn settled_plan(
    project: &Project,
    terraform: &Terraform<'_>,
    risks: &mut Vec<String>,
) -> Result<Plan> {
    let mut plan = terraform.make_plan().await?;
    if recover_purchases(project, terraform, &plan, risks).await? {
        plan = terraform.make_plan().await?;
    }
    let start = Instant::now();
    loop {
        let Some(step) = plan.purchases().find(|step| step.is_being_built()) else {
            break;
        };
        ensure!(
            start.elapsed() < BUILD_TIME,
            "Huawei is still building {}",
            step.address
        );
        project.ui.note(format!(
            "waiting, since Huawei is still building {}",
            step.address
        ));
        tokio::time::sleep(POLL).await;
        plan = terraform.make_plan().await?;
    }
    if plan.names_a_new_bucket() {
        risks.extend(require_free_bucket(project, &plan).await?);
    }
    Ok(plan)
}

/// Where the provider finds this service. `key` is its name among the provider's endpoints.
pub(super) fn service_url(project: &Project, plan: &Plan, key: &str, service: &str) -> String {
    plan.endpoint(key)
        .or(project.settings().secrets.endpoint().url)
        .unwrap_or_else(|| regional_url(service, &project.region))
}

/// True if it changed the state. One of our name, in a subnet of this state, can only be ours.
async fn recover_purchases(
    project: &Project,
    terraform: &Terraform<'_>,
    plan: &Plan,
    risks: &mut Vec<String>,
) -> Result<bool> {
    let (ui, huawei) = (&project.ui, &project.runtime.clients.huawei);
    let mut commands = Vec::new();
    for step in plan.purchases() {
        let address = &step.address;
        if step.is_wrongly_tainted() {
            commands.push(terraform.untaint(address));
        } else if let Some((kind, name, subnet)) = step.possible_twin() {
            let url = service_url(project, plan, kind.service, kind.service);
            let found = kind
                .find(huawei, &url, Deadline::after(LOOKUP_TIME), name, subnet)
                .await;
            match found.as_deref() {
                Ok([]) => {}
                Ok([id]) => commands.push(terraform.import(address, id)),
                Ok(ids) => bail!(
                    "{address} has been bought more than once ({}); delete all but one in the \
                     console",
                    ids.join(", ")
                ),
                Err(error) => risks.push(format!(
                    "an earlier run may have bought {address}, and the account could not be \
                     searched for it: {error}. Look for {name} in the console"
                )),
            }
        }
    }
    for command in &commands {
        ui.note("keeping what an earlier run has bought");
        command.run(ui).await?;
    }
    Ok(!commands.is_empty())
}

/// OBS lets an account create a bucket that it has already, and a destroy would then empty it. Names are global, so an
/// unsigned request tells. Returns a risk if it does not.
async fn require_free_bucket(project: &Project, plan: &Plan) -> Result<Option<String>> {
    let replay = &project.settings().replay;
    let variables = replay.terraform_variables();
    let name = variables.iter().find(|(name, _)| *name == "replay_bucket");
    let (Some((_, name)), Some(own_url)) = (name, replay.bucket_url()) else {
        return Ok(None);
    };
    let url = plan.endpoint("obs").map_or(own_url, |url| {
        url.replacen("://", &format!("://{name}."), 1)
    });
    let fetcher = Fetcher::new(&project.ui, None, Some(project.settings()))?;
    let answer = async { fetcher.send(HttpRequest::new("HEAD", &url)?).await };
    let cause = match answer.await.map(|response| response.status) {
        Ok(404) => return Ok(None),
        Ok(200 | 301 | 307 | 403) => bail!(
            "a bucket named {name} exists. The replay store needs a new one of its own: choose \
             another name under [replay]"
        ),
        Ok(status) => format!("OBS answered {status}"),
        Err(error) => format!("{error:#}"),
    };
    Ok(Some(format!(
        "whether the bucket's name {name} is free could not be told: {cause}. If your account has \
         it, it is taken over, and its objects expire"
    )))
}
