//! What Huawei says: whether our credentials work, and whether both sides have each other's current metadata.

use anyhow::{Result, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::customers::{Filter, PartnerApi};
use fedbridge_clouds::huawei::iam::{Caller, TemporaryKeys, agencies};
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_protocol::saml::{Metadata, ServiceProvider};
use fedbridge_rotate::{RUN_TIME, Rotator, certificates_at_iam, verify};
use fedbridge_shared::apps::HuaweiIam;
use fedbridge_shared::settings::Settings;

use super::clock;
use crate::fetch::Fetcher;
use crate::report::Report;
use crate::side_by_side;

pub(super) async fn credentials(report: &mut Report, rotator: &Rotator<'_>) {
    for secret in rotator.settings.secrets_in_use() {
        if secret != Secret::Meeting && !secret.is_iam_user() {
            continue;
        }
        let name = format!("{secret} at Huawei");
        let Ok(Some(key)) = rotator.current_key(&secret).await else {
            report.not_tried(
                &name,
                match secret {
                    Secret::IamAdmin => {
                        "without it, IAM's copy of the certificates is not compared"
                    }
                    _ => "the secret is missing or unreadable",
                },
            );
            continue;
        };
        if let Err(error) = verify(rotator, &secret, &key).await {
            report.fail(
                &name,
                error,
                &format!("store a working one with `{}`", secret.creating_command()),
            );
            continue;
        }
        report.pass(&name, "Huawei accepts it");
        let user = rotator.iam_user();
        let caller = user.with_key(&key, rotator.deadline);
        match secret {
            Secret::Broker => {
                broker_agencies(report, rotator.settings, caller).await;
                if rotator.settings.rotation.broker.is_some()
                    && matches!(key.material, Material::AccessKey { .. })
                {
                    report.note(
                        "rotation of broker",
                        "it needs IAM's \"Access key protection\" off, and calls from `rotate`'s \
                         address allowed; to try that now, run `fedbridge keys rotate broker \
                         --force`",
                    );
                }
            }
            Secret::PartnerApi => customer_lists(report, rotator.settings, caller).await,
            Secret::IamAdmin => uploaded_metadata(report, rotator, caller).await,
            _ => {}
        }
    }
}

async fn broker_agencies(report: &mut Report, settings: &Settings, caller: Caller<'_>) {
    let Some(broker) = &settings.broker else {
        return;
    };
    if broker.matches_by_name {
        let outcome = agencies::list(caller)
            .await
            .map(|list| format!("the broker may read it, and it has {}", list.len()));
        return report.judge(
            "agency list",
            outcome,
            "grant iam:agencies:listAgencies, or set broker.agencies",
        );
    }
    let named = broker.named_agencies();
    let all = named
        .iter()
        .flat_map(|(account, agencies)| agencies.iter().map(|agency| (*account, *agency)));
    // This shows both that the agency exists and that the broker may use it. The keys are dropped.
    let attempt = async |(account, agency): (Option<&str>, &str)| {
        let account = account.and_then(|name| broker.accounts.get(name));
        let account_id = account.map_or(&broker.account_id, |account| &account.account_id);
        let place = account
            .map(|account| format!(" of {}", account.name))
            .unwrap_or_default();
        let seconds = *TemporaryKeys::DURATION.start();
        let caller = caller.until(Deadline::after(RUN_TIME));
        let keys = agencies::assume(caller, account_id, agency, "fedbridge-check", seconds).await;
        (
            format!("agency {agency}{place}"),
            keys.map(|_| "the broker may assume it"),
        )
    };
    for (name, outcome) in side_by_side::each(all, attempt).await {
        report.judge(
            &name,
            outcome,
            "check its name in IAM; `fedbridge iam plan` shows what the agency and the broker need",
        );
    }
}

async fn customer_lists(report: &mut Report, settings: &Settings, caller: Caller<'_>) {
    let api = PartnerApi {
        caller,
        url: &settings.huawei.bss_url,
        reseller: None,
    };
    let mut pages = api.pages(Filter::All);
    let outcome = pages
        .next()
        .await
        .map(|_| format!("Huawei lists {}", pages.total()));
    report.judge(
        "customers",
        outcome,
        "give the user of partner-api the customer rights in Partner Center",
    );
    report.not_tried(
        "creating a customer",
        "Huawei could not delete the account again",
    );
}

async fn uploaded_metadata(report: &mut Report, rotator: &Rotator<'_>, admin: Caller<'_>) {
    for app in rotator.settings.apps.values() {
        let Some(HuaweiIam { idp_id, .. }) = app.profile.iam() else {
            continue;
        };
        let Ok(Some(key)) = rotator.current_key(&app.secret()).await else {
            continue;
        };
        let outcome = match certificates_at_iam(admin, idp_id).await {
            Ok(theirs) if theirs.first() == key.material.certificate().as_ref() => {
                Ok("its first certificate is the one that signs")
            }
            Ok(_) => Err("its first certificate is not the one that signs".to_owned()),
            Err(error) => Err(error.to_string()),
        };
        let cure = format!(
            "upload the file from `fedbridge metadata {}` to the identity provider {idp_id}",
            app.name
        );
        report.judge(
            &format!("IAM's copy of {}'s metadata", app.name),
            outcome,
            &cure,
        );
    }
}

/// Returns the drift from Huawei's clock, if a response showed it.
pub(super) async fn published_metadata(
    report: &mut Report,
    settings: &Settings,
    client: &Fetcher,
) -> Option<i64> {
    let mut sources = Vec::new();
    for source in settings
        .apps
        .values()
        .flat_map(|app| app.published_metadata())
    {
        if !sources.contains(&source) {
            sources.push(source);
        }
    }
    let mut drift = None;
    for (url, ours) in sources {
        let name = format!("metadata of {}", ours.entity_id);
        match fetch_provider(client, &url, &mut drift).await {
            Ok(published) => report.judge(
                &name,
                compare(ours, &published),
                &format!("save {url} over the file, and deploy again"),
            ),
            Err(error) => report.warn(
                &name,
                format!("it could not be compared with {url}: {error:#}"),
                "run this where Huawei can be reached",
            ),
        }
    }
    if drift.is_some() {
        return drift;
    }
    let url = match (&settings.meeting, &settings.broker) {
        (Some(meeting), _) => &meeting.app.url,
        (None, Some(_)) => &settings.huawei.iam_url,
        (None, None) => return None,
    };
    clock::drift(&client.get(url).await.ok()?)
}

async fn fetch_provider(
    client: &Fetcher,
    url: &str,
    drift: &mut Option<i64>,
) -> Result<ServiceProvider> {
    let response = client.get(url).await?;
    *drift = clock::drift(&response).or(*drift);
    ensure!(response.status == 200, "it answered {}", response.status);
    Ok(Metadata::parse(&response.body)?.provider(None)?)
}

fn compare(ours: &ServiceProvider, published: &ServiceProvider) -> Result<&'static str> {
    ensure!(
        ours.entity_id == published.entity_id,
        "Huawei now publishes the entity ID {:?}",
        published.entity_id
    );
    let covers = |all: &ServiceProvider, some: &ServiceProvider| {
        some.signing_keys
            .iter()
            .all(|key| all.signing_keys.contains(key))
    };
    ensure!(
        covers(ours, published) && covers(published, ours),
        "Huawei now publishes other signing keys"
    );
    ensure!(
        ours.acs_endpoints == published.acs_endpoints,
        "Huawei now publishes other assertion consumer services"
    );
    Ok("it agrees with the published file")
}
