//! What Huawei says: whether our credentials work, and whether both sides have each other's current metadata.

use anyhow::{Result, ensure};
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::IamUser;
use fedbridge_shared::runtime::net::{Http, Outgoing, Retry};
use fedbridge_shared::saml::{Metadata, ServiceProvider};
use fedbridge_shared::settings::Profile;

use super::clock;
use crate::context;
use crate::report::Report;

pub(super) async fn credentials(report: &mut Report, call: &Call<'_>) {
    for secret in [Secret::Meeting, Secret::Broker, Secret::IamAdmin] {
        // One that is not in use or is missing has been dealt with.
        let Ok(loaded) = call.ring(&secret).await else { continue };
        let Ok(key) = loaded.current() else { continue };
        let outcome = fedbridge_rotate::verify(call, &secret, key).await.map(|_| "Huawei accepts it");
        let works = outcome.is_ok();
        report.judge(&format!("{secret} at Huawei"), outcome, &format!("store a working one with `{}`", secret.cure()));
        if !works {
            continue;
        }
        let user = IamUser::default();
        if let (Secret::Broker, Some(broker)) =
            (&secret, call.settings.broker.as_ref().filter(|broker| broker.agencies.is_none()))
        {
            let path = format!("/v3.0/OS-AGENCY/agencies?domain_id={}&page=1&per_page=1", broker.account_id);
            let outcome = user.send(call, key, "agency list", Retry::Safe, ("GET", &path, None)).await;
            report.judge(
                "agency list",
                outcome.map(|_| "the broker may read it"),
                "grant iam:agencies:listAgencies, or set broker.agencies",
            );
        }
        for app in call.settings.apps.values().filter(|_| secret == Secret::IamAdmin) {
            let (Profile::Iam(iam), Ok(signing)) = (&app.profile, call.ring(&app.secret()).await) else { continue };
            let ours = signing.ring.current().and_then(|key| key.material.certificate());
            let outcome = match fedbridge_rotate::certificates_at_iam(call, &user, key, iam).await {
                Ok(theirs) if theirs.first() == ours.as_ref() => Ok("its first certificate is the one that signs"),
                Ok(_) => Err("its first certificate is not the one that signs".to_owned()),
                Err(error) => Err(error.to_string()),
            };
            let cure = format!(
                "upload the file from `fedbridge metadata {}` to the identity provider {}",
                app.name, iam.idp_id
            );
            report.judge(&format!("IAM's copy of {}'s metadata", app.name), outcome, &cure);
        }
    }
}

/// Returns the drift from Huawei's clock, if an answer showed it.
pub(super) async fn published_metadata(report: &mut Report, call: &Call<'_>, client: &Http) -> Option<i64> {
    let huawei = &call.settings.huawei;
    let mut pairs: Vec<(String, &ServiceProvider)> = Vec::new();
    for app in call.settings.apps.values().filter(|app| !matches!(app.profile, Profile::Generic(_))) {
        let urls = [huawei.metadata_url(), Some(huawei.token_metadata_url())];
        for pair in urls.into_iter().zip(app.providers()).filter_map(|(url, provider)| Some((url?, provider))) {
            if !pairs.contains(&pair) {
                pairs.push(pair);
            }
        }
    }
    let mut drift = None;
    for (url, ours) in pairs {
        let fetch = async {
            let reply = context::fetch(client, Outgoing::new("GET", &url)?).await?;
            drift = clock::drift(&reply).or(drift);
            ensure!(reply.status == 200, "it answered {}", reply.status);
            Ok(Metadata::parse(&reply.body)?.provider(None)?)
        };
        let name = format!("metadata of {}", ours.entity_id);
        match fetch.await {
            Ok(published) => {
                report.judge(&name, compare(ours, &published), &format!("save {url} over the file, and deploy again"))
            }
            Err(error) => report.warn(
                &name,
                format!("it could not be compared with {url}: {error:#}"),
                "run this where Huawei can be reached",
            ),
        }
    }
    if drift.is_none() {
        let meeting = call.settings.meeting.as_ref().map(|meeting| &meeting.url);
        let url = meeting.or(call.settings.broker.as_ref().map(|_| &huawei.iam_url))?;
        drift = clock::drift(&context::fetch(client, Outgoing::new("GET", url).ok()?).await.ok()?);
    }
    drift
}

fn compare(ours: &ServiceProvider, published: &ServiceProvider) -> Result<&'static str> {
    ensure!(ours.entity_id == published.entity_id, "Huawei now publishes the entity ID {:?}", published.entity_id);
    let covers = |all: &ServiceProvider, some: &ServiceProvider| {
        some.signing_keys.iter().all(|key| all.signing_keys.contains(key))
    };
    ensure!(covers(ours, published) && covers(published, ours), "Huawei now publishes other signing keys");
    ensure!(ours.consumers == published.consumers, "Huawei now publishes other assertion consumer services");
    Ok("it agrees with the published file")
}
