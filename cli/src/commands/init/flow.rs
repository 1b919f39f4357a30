//! The table of the flow that is being started, added or completed.

use std::collections::BTreeMap;

use anyhow::Result;
use fedbridge_shared::Route;

use super::answers::{Answers, App, Flow, Job, PartnerValues, Provider};
use super::downloads::Downloads;
use crate::settings_file::{Draft, Section};

pub(super) fn write(answers: &Answers, draft: &mut Draft, downloads: &Downloads) -> Result<()> {
    let flow = match &answers.job {
        Job::Start(flow) | Job::AddFlow(flow) => flow,
        Job::Complete(Some(values)) => return complete_partner(values, draft),
        Job::AddSource(_) | Job::Complete(None) => return Ok(()),
    };
    let app_table = |profile, app| app_table(answers, profile, app, downloads);
    let mut table;
    match flow {
        Flow::Partner { app, values, .. } => {
            table = app_table("huawei-partner", app);
            partner_values(values, &mut table);
        }
        Flow::Staff { app, idp_id, .. } => {
            table = app_table("huawei-iam", app);
            table.set("idp_id", idp_id, "the identity provider's name in IAM");
            // With every group, this app would give those that the other keeps for a stronger sign-in.
            let is_staff_app = |name: &String| {
                *name != app.name
                    && draft
                        .get(&format!("apps.{name}.profile"))
                        .is_some_and(|profile| profile == "huawei-iam")
            };
            if draft.keys("apps").iter().any(is_staff_app) {
                let named: Vec<_> = app
                    .groups
                    .iter()
                    .flatten()
                    .filter(|group| *group != "*")
                    .collect();
                table.set(
                    "released_groups",
                    named,
                    "each grants the IAM group of its name",
                );
            }
            table.offer(
                "token_metadata",
                downloads.token_metadata.as_deref(),
                "iam-sp.xml",
                "for IAM tokens; see docs/guides/staff.md",
            );
            draft.add(table)?;
            offer_policies(draft, "iam.groups", app.groups.iter().flatten());
            return Ok(());
        }
        Flow::Generic(app) => {
            table = app_table("generic", app);
            table.set(
                "sign",
                "both",
                "some services verify the response, and others the assertion",
            );
            let attributes = r#"{ email = "email", name = "name" }"#;
            table.set_toml("attributes", attributes.into(), "attribute name = claim");
        }
        Flow::Broker { agencies, .. } => {
            draft.add(broker(agencies))?;
            offer_policies(draft, "iam.agencies", agencies.keys());
            return Ok(());
        }
        Flow::Meeting { app_id, groups, .. } => {
            bearer(answers, draft)?;
            table = Section::new("meeting");
            table.set("app_id", app_id, "");
            table.set("groups", groups, "who may enter");
        }
    }
    draft.add(table)
}

/// As comments, so that nobody types the names again, and nothing is granted unasked.
fn offer_policies<'a>(draft: &mut Draft, table: &str, names: impl Iterator<Item = &'a String>) {
    let line = |name| format!("# {} = [\"Tenant Guest\"]\n", serde_json::json!(name));
    let lines: String = names.filter(|name| *name != "*").map(line).collect();
    if !lines.is_empty() && !draft.has(table) {
        draft.text +=
            &format!("\n# [{table}]  # the policies that `fedbridge iam apply` grants\n{lines}");
    }
}

pub(super) fn complete_partner(values: &PartnerValues, draft: &mut Draft) -> Result<()> {
    let mut table = Section::new(&format!("apps.{}", values.app));
    partner_values(values, &mut table);
    draft.add(table)
}

fn app_table(answers: &Answers, profile: &str, app: &App, downloads: &Downloads) -> Section {
    let mut table = Section::new(&format!("apps.{}", app.name));
    table.set("profile", profile, "");
    if let Provider::Address(url) = &app.provider {
        table.set("acs_url", url, "");
    }
    table.set_if_given("metadata", downloads.metadata.as_deref(), "");
    table.set_if_given(
        "metadata_url",
        downloads.watched.as_deref(),
        "rotation alerts you if its certificates change",
    );
    table.set_if_given("sp_entity_id", app.sp_entity_id.as_deref(), "");
    // A name, which nothing fetches. Before the public URL is known, the site's own domain lends one.
    let base = answers
        .deployment
        .public_url
        .clone()
        .unwrap_or_else(|| format!("{}/fedbridge", answers.login.origin));
    table.set(
        "entity_id",
        Route::SamlMetadata.url(&base, &app.name),
        "our name in SAML; keep it even if the domain changes",
    );
    if let Some(groups) = &app.groups {
        table.set("groups", groups, "who may enter");
    }
    table
}

fn partner_values(values: &PartnerValues, table: &mut Section) {
    table.offer("bp_id", values.bp_id.as_deref(), "", "your partner ID");
    table.offer(
        "account_type",
        values.account_type.as_deref(),
        "",
        "the xAccountType, which Partner Center issues after the upload",
    );
}

/// A handoff site's tokens are accepted without this table.
fn bearer(answers: &Answers, draft: &mut Draft) -> Result<()> {
    match &answers.login.bearer_issuer {
        Some(issuer) if !draft.has("bearer") => {
            let mut table = Section::new("bearer");
            table.set("issuer", issuer, "the `iss` of clients' tokens");
            table.offer("audience", None, "", "their `aud`; by default public_url");
            draft.add(table)
        }
        _ => Ok(()),
    }
}

fn broker(agencies: &BTreeMap<String, Vec<String>>) -> Section {
    let mut table = Section::new("broker");
    table.set_table("agencies", agencies, "agency = who may use it");
    table.set("max_seconds", 14_400, "the longest keys or link");
    table.set("credentials", true, "terminals and CI jobs get keys");
    table.set(
        "terminal_seconds",
        28_800,
        "how long `fedbridge login` lasts",
    );
    table
}
