//! IAM's copy of an app's metadata.

use anyhow::Result;
use fedbridge_clouds::huawei::iam::identity_providers;
use fedbridge_protocol::saml::{METADATA, certificates_in};
use fedbridge_protocol::xml;
use fedbridge_rotate::Rotator;
use fedbridge_shared::apps::App;

use super::plan::Sign;
use super::reconciler::{Reconciler, difference};

const CERTIFICATE: &str = "certificate";

pub(super) struct Upload {
    pub(super) document: String,
    /// Each fact that goes, and each that comes.
    pub(super) difference: String,
}

/// `None` if nothing is to be uploaded.
pub(super) async fn due(
    pass: &mut Reconciler<'_>,
    app: &App,
    idp_id: &str,
    provider_exists: bool,
) -> Result<Option<Upload>> {
    let settings = pass.settings();
    if pass.terms.marks.is_unverified {
        pass.plan
            .not_compared
            .push(format!("the metadata in the identity provider {idp_id:?}"));
        return Ok(None);
    }
    let theirs = if provider_exists {
        identity_providers::metadata(pass.caller, idp_id).await?
    } else {
        None
    };
    // Read after IAM's copy, so that it is never the older of the two.
    let ring = Rotator::new(pass.terms.runtime)
        .read(&app.secret())
        .await?
        .unwrap_or_default();
    if ring.current().is_none() {
        pass.stop_at(format!(
            "the app {} has no signing key; run `fedbridge keys init`",
            app.name
        ))?;
        return Ok(None);
    }
    let document = app
        .metadata(
            settings.public_url()?,
            &ring,
            false,
            settings.site_signs_out(app),
        )?
        .to_xml();
    let (old, new) = (
        theirs.as_deref().map(facts).unwrap_or_default(),
        facts(&document),
    );
    if old == new {
        return Ok(None);
    }
    if let Some(theirs) = &theirs
        && (ring.next().is_some() || ring.intent.is_some())
    {
        let ours: Vec<_> = ring
            .keys
            .iter()
            .filter_map(|key| key.material.certificate())
            .map(|certificate| certificate.der)
            .collect();
        let trusted = certificates_in(theirs);
        if trusted.is_empty()
            || trusted
                .iter()
                .any(|certificate| !ours.contains(&certificate.der))
        {
            pass.stop_at(format!(
                "the identity provider {idp_id:?} trusts a certificate that is not ours, and a \
                 rotation is under way. Upload `fedbridge metadata {}` in IAM first",
                app.name
            ))?;
            return Ok(None);
        }
        let unrotated = |facts: &[String]| -> Vec<_> {
            facts
                .iter()
                .filter(|fact| !fact.starts_with(CERTIFICATE))
                .cloned()
                .collect()
        };
        let (old, new) = (unrotated(&old), unrotated(&new));
        if old != new {
            pass.by_hand(
                Sign::Change,
                format!(
                    "upload the metadata of {} to {idp_id:?}{}",
                    app.name,
                    difference(&old, &new)
                ),
            )?;
        }
        pass.note(format!(
            "IAM's metadata for {} differs, and is left to the rotation that is under way; see \
             `fedbridge keys status`",
            app.name
        ));
        return Ok(None);
    }
    Ok(Some(Upload {
        difference: difference(&old, &new),
        document,
    }))
}

/// What IAM acts on. It may store the file with other spacing.
fn facts(document: &str) -> Vec<String> {
    let Ok(root) = xml::parse(document) else {
        return vec!["a file that is not XML".into()];
    };
    let mut facts = vec![format!(
        "entity ID {}",
        root.attribute("entityID").unwrap_or_default()
    )];
    for service in ["SingleSignOnService", "SingleLogoutService"] {
        let first = root
            .descendants()
            .find(|element| element.is(METADATA, service));
        facts.extend(
            first
                .and_then(|element| element.attribute("Location"))
                .map(|url| format!("address {url}")),
        );
    }
    for (certificate, number) in certificates_in(document).iter().zip(1..) {
        facts.push(format!(
            "{CERTIFICATE} {number}: {}",
            certificate.fingerprint()
        ));
    }
    facts
}
