//! A captured response, compared with what its service provider will require.

use anyhow::Result;
use fedbridge_protocol::crypto::{Hash, PublicKey};
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{ASSERTION, DSIG, PROTOCOL, signature};
use fedbridge_protocol::xml::Element;
use fedbridge_protocol::{Timestamp, text};
use fedbridge_rotate::Rotator;
use fedbridge_shared::apps::App;

use super::capture::Capture;
use crate::report::Report;

pub(super) async fn check(
    report: &mut Report,
    rotator: &Rotator<'_>,
    app: &App,
    capture: &Capture,
    now: Timestamp,
) -> Result<()> {
    let root = &capture.root;
    let codes = root
        .child(PROTOCOL, "Status")
        .into_iter()
        .flat_map(Element::descendants)
        .filter_map(|code| code.attribute("Value"));
    let status = codes
        .map(|uri| uri.rsplit(':').next().unwrap_or(uri))
        .collect::<Vec<_>>()
        .join(", ");
    one_of(report, "status", Some(status), ["Success"]);
    one_of(
        report,
        "Issuer",
        root.child(ASSERTION, "Issuer").map(Element::text),
        [app.entity_id(rotator.settings.public_url()?).as_str()],
    );
    let acs_urls = || {
        app.providers()
            .flat_map(|provider| &provider.acs_endpoints)
            .map(|endpoint| endpoint.url.as_str())
    };
    let logout = app
        .provider
        .logout
        .iter()
        .map(|endpoint| endpoint.url.as_str());
    let destinations: Vec<_> = if root.is(PROTOCOL, "Response") {
        acs_urls().collect()
    } else {
        logout.collect()
    };
    one_of(
        report,
        "Destination",
        root.attribute("Destination").map(String::from),
        destinations,
    );

    match rotator.rings.load(rotator.deadline, &app.secret()).await {
        Ok(loaded) => signatures(
            report,
            capture,
            &loaded
                .ring
                .keys
                .iter()
                .filter_map(|key| key.material.certificate()?.key)
                .collect::<Vec<_>>(),
        ),
        Err(refusal) => report.not_tried("signature", refusal),
    }
    let mut assertions = root.children(ASSERTION, "Assertion");
    let Some(assertion) = assertions.next() else {
        return Ok(());
    };
    if assertions.next().is_some() {
        report.fail("assertion", "there is more than one", "");
    }
    let find = |name| {
        assertion
            .descendants()
            .find(|element| element.is(ASSERTION, name))
    };
    let confirmed = |name| {
        find("SubjectConfirmationData")
            .and_then(|data| data.attribute(name))
            .map(String::from)
    };
    one_of(
        report,
        "Audience",
        find("Audience").map(Element::text),
        app.providers()
            .map(|provider| app.profile.audience().unwrap_or(&provider.entity_id)),
    );
    one_of(report, "Recipient", confirmed("Recipient"), acs_urls());
    if let Some(id) = root.attribute("InResponseTo") {
        one_of(report, "InResponseTo", confirmed("InResponseTo"), [id]);
    }
    let time = |name| {
        find("Conditions")
            .and_then(|conditions| conditions.attribute(name))
            .and_then(Timestamp::parse)
    };
    match (time("NotBefore"), time("NotOnOrAfter")) {
        (Some(start), _) if now < start => report.fail(
            "validity",
            format!("it starts at {start}, and it is {now}"),
            "",
        ),
        (_, Some(end)) if now < end => report.pass("validity", format!("until {end}")),
        (_, Some(end)) => report.fail(
            "validity",
            format!("it ended at {end}, and it is {now}"),
            "to judge an old capture, pass --at",
        ),
        (_, None) => report.fail("validity", "Conditions has no NotOnOrAfter", ""),
    }
    Ok(())
}

fn signatures(report: &mut Report, capture: &Capture, keys: &[PublicKey]) {
    let root = &capture.root;
    let mut outcomes = Vec::new();
    if let Some(signature) = capture.parameter("Signature") {
        let params = Params::parse(&capture.form).unwrap_or_default();
        let pair = |name| Some(format!("{name}={}", params.param(name).ok()??.raw?));
        let signed = ["SAMLResponse", "RelayState", "SigAlg"]
            .into_iter()
            .filter_map(pair)
            .collect::<Vec<_>>()
            .join("&");
        let signature = text::from_base64(&signature).unwrap_or_default();
        let fits = keys
            .iter()
            .any(|key| key.verifies(Hash::Sha256, signed.as_bytes(), &signature));
        outcomes.push((
            "query",
            if fits {
                Ok(())
            } else {
                Err("no key of this app verifies it".to_owned())
            },
        ));
    }
    for element in [root]
        .into_iter()
        .chain(root.children(ASSERTION, "Assertion"))
        .filter(|element| element.child(DSIG, "Signature").is_some())
    {
        outcomes.push((
            element.local_name(),
            signature::verify_own(element.clone(), keys)
                .map(drop)
                .map_err(|refusal| refusal.detail),
        ));
    }
    match (
        outcomes.is_empty(),
        root.child(ASSERTION, "EncryptedAssertion"),
    ) {
        (_, Some(_)) => report.not_tried(
            "assertion",
            "it is encrypted, and only the service provider can read it",
        ),
        (true, None) => report.fail("signature", "nothing is signed", ""),
        (false, None) => {}
    }
    for (part, outcome) in outcomes {
        report.judge(
            &format!("{part} signature"),
            outcome.map(|()| "a key of this app verifies it"),
            "",
        );
    }
}

fn one_of<'a>(
    report: &mut Report,
    name: &str,
    found: Option<String>,
    allowed: impl IntoIterator<Item = &'a str>,
) {
    let allowed: Vec<_> = allowed.into_iter().collect();
    match found.as_deref().map(str::trim) {
        Some(value) if allowed.contains(&value) => report.pass(name, ""),
        other => report.fail(
            name,
            format!(
                "it is {}, not {}",
                other.unwrap_or("missing"),
                allowed.join(" or ")
            ),
            "",
        ),
    }
}
