//! A captured SAML message: what it says, and which app it is for.

use anyhow::{Result, bail, ensure};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::saml::{ASSERTION, PROTOCOL};
use fedbridge_protocol::xml::Element;
use fedbridge_rotate::Rotator;
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Route, Runtime};

use super::capture::Capture;
use super::{request, response};
use crate::load;
use crate::report::Report;

/// What is shown, as (element, attribute). An empty attribute stands for the element's text.
const SHOWN: [(&str, &str); 19] = [
    ("Issuer", ""),
    ("StatusCode", "Value"),
    ("StatusMessage", ""),
    ("SignatureMethod", "Algorithm"),
    ("NameIDPolicy", "Format"),
    ("NameIDPolicy", "SPNameQualifier"),
    ("RequestedAuthnContext", "Comparison"),
    ("NameID", ""),
    ("NameID", "Format"),
    ("SubjectConfirmationData", "Recipient"),
    ("SubjectConfirmationData", "InResponseTo"),
    ("Conditions", "NotBefore"),
    ("Conditions", "NotOnOrAfter"),
    ("Audience", ""),
    ("AuthnStatement", "AuthnInstant"),
    ("SubjectLocality", "Address"),
    ("AuthnContextClassRef", ""),
    ("SessionIndex", ""),
    ("EncryptionMethod", "Algorithm"),
];
const ROOT_ATTRIBUTES: [&str; 9] = [
    "ID",
    "IssueInstant",
    "Destination",
    "InResponseTo",
    "AssertionConsumerServiceURL",
    "AssertionConsumerServiceIndex",
    "ProtocolBinding",
    "ForceAuthn",
    "IsPassive",
];

pub(super) fn read(pasted: &str) -> Result<Capture> {
    let capture = Capture::read(pasted)?;
    let kinds = [
        "AuthnRequest",
        "LogoutRequest",
        "Response",
        "LogoutResponse",
    ];
    ensure!(
        kinds.iter().any(|kind| capture.root.is(PROTOCOL, kind)),
        "the input is XML whose root is {}, and no SAML request or response",
        capture.root.local_name()
    );
    Ok(capture)
}

pub(super) async fn check(
    report: &mut Report,
    runtime: &Runtime,
    capture: &Capture,
    app: Option<&str>,
    now: Timestamp,
) -> Result<()> {
    let app = choose_app(&runtime.settings, app, capture)?;
    report.pass("app", &app.name);
    if capture.root.local_name().ends_with("Request") {
        request::check(report, &runtime.settings, app, capture, now)
    } else {
        response::check(report, &Rotator::new(runtime), app, capture, now).await
    }
}

fn choose_app<'a>(
    settings: &'a Settings,
    given: Option<&str>,
    capture: &Capture,
) -> Result<&'a App> {
    ensure!(
        !settings.apps.is_empty(),
        "they have no [apps.NAME] table to hold the message against"
    );
    let paths = capture
        .url
        .as_deref()
        .into_iter()
        .chain(capture.root.trimmed("Destination"))
        .filter_map(|url| url::Url::parse(url).ok());
    let paths: Vec<_> = paths.map(|url| url.path().to_owned()).collect();
    let routed = paths
        .iter()
        .filter_map(|path| Route::find(path, None, settings.base_path()))
        .map(|(_, app)| app);
    if let Some(name) = given.or(routed
        .into_iter()
        .find(|name| settings.apps.contains_key(*name)))
    {
        return load::app(settings, name);
    }
    let issuer = capture
        .root
        .child(ASSERTION, "Issuer")
        .map(Element::text)
        .unwrap_or_default();
    let is_named = |app: &&App| {
        [
            &app.provider.entity_id,
            &app.entity_id(settings.public_url.as_deref().unwrap_or_default()),
        ]
        .iter()
        .any(|id| *id == issuer.trim())
    };
    match settings
        .apps
        .values()
        .filter(|app| settings.apps.len() == 1 || is_named(app))
        .collect::<Vec<_>>()
        .as_slice()
    {
        [app] => Ok(app),
        _ => bail!("the message does not show which app it is for; pass --app"),
    }
}

pub(super) fn facts(capture: &Capture) -> Vec<(String, String)> {
    let root = &capture.root;
    let mut facts: Vec<_> = ROOT_ATTRIBUTES
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), root.attribute(name)?.to_owned())))
        .collect();
    let mut elements: Vec<_> = root.descendants().collect();
    elements.reverse();
    for (name, attribute) in SHOWN {
        for element in elements
            .iter()
            .filter(|element| element.local_name() == name)
        {
            let value = if attribute.is_empty() {
                Some(element.text().trim().to_owned())
            } else {
                element.attribute(attribute).map(String::from)
            };
            facts.extend(
                value.map(|value| (format!("{name} {attribute}").trim_end().to_owned(), value)),
            );
        }
    }
    for attribute in elements
        .iter()
        .filter(|element| element.is(ASSERTION, "Attribute"))
    {
        let values: Vec<_> = attribute.elements().map(Element::text).collect();
        facts.push((
            format!(
                "attribute {}",
                attribute.attribute("Name").unwrap_or_default()
            ),
            values.join(", "),
        ));
    }
    facts.extend(
        ["RelayState", "SigAlg"]
            .into_iter()
            .filter_map(|name| Some((name.to_owned(), capture.parameter(name)?))),
    );
    facts.dedup();
    facts
}
