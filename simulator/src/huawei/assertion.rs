//! The checks that every SAML response must pass, whichever flow it belongs to.

use std::collections::BTreeMap;

use super::idp::Idp;
use super::sp::{ServiceProvider, TRANSIENT};
use super::{Cloud, require};
use crate::clock::{self, saml_time};
use crate::crypto::unbase64;
use crate::web::Call;
use crate::xml::{self, ASSERTION, DSIG, Element, PROTOCOL, signature};

pub(super) type Attributes = BTreeMap<String, Vec<String>>;

pub(super) struct Expected<'a> {
    pub(super) sp: &'a ServiceProvider,
    pub(super) idp: &'a Idp,
    /// The AuthnRequest's ID, unless the response is unsolicited.
    pub(super) request: Option<&'a str>,
    /// Only the partner guide asks for NameQualifier and SubjectLocality.
    pub(super) partner: bool,
}

pub(super) struct Verified {
    pub(super) name_id: String,
    pub(super) attributes: Attributes,
    pub(super) certificate: String,
    /// What was checked, in words for the console page.
    pub(super) checks: Vec<String>,
}

/// Reads the form's `SAMLResponse`, and refuses one that reports a failure.
pub(super) fn posted(call: &Call) -> Result<Element, String> {
    let form_encoded =
        call.header("content-type").is_some_and(|it| it.starts_with("application/x-www-form-urlencoded"));
    require(form_encoded, "Content-Type must be application/x-www-form-urlencoded")?;
    // `unbase64` would skip the space that an unescaped `+` turns into, and hide the cause.
    let form = call.form();
    let field = form.get("SAMLResponse").ok_or("the form has no SAMLResponse")?;
    let bytes = unbase64(field).filter(|_| !field.contains(' ')).ok_or("SAMLResponse is not form-encoded base64")?;
    let response = xml::parse(&String::from_utf8(bytes).map_err(|_| "SAMLResponse is not UTF-8")?)?;
    require(response.is(PROTOCOL, "Response"), "the root is not a SAML Response")?;

    let status = response.one(PROTOCOL, "Status")?.one(PROTOCOL, "StatusCode")?;
    let codes = std::iter::once(status).chain(status.elements()).filter_map(|code| code.attribute("Value"));
    let codes = codes.collect::<Vec<_>>().join(", ");
    require(codes == "urn:oasis:names:tc:SAML:2.0:status:Success", format!("the identity provider answered {codes}"))?;
    Ok(response)
}

/// Verifies `response` and uses its assertion up.
pub(super) fn verify(cloud: &mut Cloud, response: &Element, expected: &Expected) -> Result<Verified, String> {
    let Expected { sp, idp, request, partner } = *expected;
    let assertion = response.one(ASSERTION, "Assertion")?;
    let certificate = signer(cloud, response, assertion, idp)?;

    for (name, element) in [("Response", response), ("Assertion", assertion)] {
        same(&format!("{name} Version"), element.attribute("Version"), Some("2.0"))?;
        same(&format!("{name} Issuer"), Some(&element.one(ASSERTION, "Issuer")?.text()), Some(&idp.entity_id))?;
        let legal = |id: &str| id.starts_with(|c: char| c == '_' || c.is_ascii_alphabetic());
        require(element.attribute("ID").is_some_and(legal), format!("{name} ID must start with a letter or _"))?;
        instant(element, "IssueInstant")?.ok_or(format!("{name} has no IssueInstant"))?;
    }
    same("Destination", response.attribute("Destination"), Some(&sp.acs))?;
    same("Response InResponseTo", response.attribute("InResponseTo"), request)?;

    let subject = assertion.one(ASSERTION, "Subject")?;
    let name_id = subject.one(ASSERTION, "NameID")?;
    same("NameID Format", name_id.attribute("Format"), Some(TRANSIENT))?;
    require(!name_id.text().trim().is_empty(), "NameID is empty")?;
    let confirmation = subject.one(ASSERTION, "SubjectConfirmation")?;
    same(
        "SubjectConfirmation Method",
        confirmation.attribute("Method"),
        Some("urn:oasis:names:tc:SAML:2.0:cm:bearer"),
    )?;
    let data = confirmation.one(ASSERTION, "SubjectConfirmationData")?;
    same("Recipient", data.attribute("Recipient"), Some(&sp.acs))?;
    same("SubjectConfirmationData InResponseTo", data.attribute("InResponseTo"), request)?;

    let conditions = assertion.one(ASSERTION, "Conditions")?;
    let audience = conditions.one(ASSERTION, "AudienceRestriction")?.one(ASSERTION, "Audience")?;
    same("Audience", Some(&audience.text()), Some(&sp.entity_id))?;
    let until = valid_until(conditions, cloud.now)?.min(valid_until(data, cloud.now)?);

    let statement = assertion.one(ASSERTION, "AuthnStatement")?;
    if partner {
        same("NameQualifier", name_id.attribute("NameQualifier"), Some(&sp.entity_id))?;
        let locality = statement.one(ASSERTION, "SubjectLocality")?;
        same("SubjectLocality Address", locality.attribute("Address"), Some(&sp.entity_id))?;
    }

    let id = assertion.attribute("ID").unwrap_or_default();
    require(cloud.used_assertions.get(id).is_none(), "this assertion was already used")?;
    cloud.used_assertions.insert(id, until, ());

    let checks = vec![
        "The assertion is signed (RSA-SHA256) with a valid certificate from the uploaded metadata".to_owned(),
        format!("The issuer is {}", idp.entity_id),
        format!("The audience is {}", sp.entity_id),
        "Destination and Recipient name this service provider".to_owned(),
        format!("The assertion is new, and valid until {}", saml_time(until)),
    ];
    Ok(Verified { name_id: name_id.text(), attributes: attributes(assertion), certificate, checks })
}

/// The fingerprint of the certificate that signed the assertion.
fn signer(cloud: &Cloud, response: &Element, assertion: &Element, idp: &Idp) -> Result<String, String> {
    let count = if cloud.switches.any_certificate { idp.certificates.len() } else { 1 };
    let trusted = idp.certificates.get(..count).unwrap_or_default();
    let certificate = signature::verify(assertion, trusted).map_err(|reason| {
        let later = signature::verify(assertion, &idp.certificates).is_ok();
        if later { "the assertion's certificate was uploaded, but only the first one is used".into() } else { reason }
    })?;
    let placed = assertion.elements().nth(1).is_some_and(|second| second.is(DSIG, "Signature"));
    require(placed, "Signature must come right after the assertion's Issuer")?;
    if response.all(DSIG, "Signature").next().is_some() {
        signature::verify(response, trusted)?;
    }
    let (from, to) = (certificate.not_before, certificate.not_after);
    let reason = format!("the signing certificate is valid only from {} to {}", saml_time(from), saml_time(to));
    require((from..=to).contains(&cloud.now), reason)?;
    Ok(certificate.fingerprint.clone())
}

/// The attributes as claimed. They prove nothing until the assertion is verified.
pub(super) fn attributes(assertion: &Element) -> Attributes {
    let mut found = Attributes::new();
    for attribute in assertion.all(ASSERTION, "AttributeStatement").flat_map(|it| it.all(ASSERTION, "Attribute")) {
        let values = found.entry(attribute.attribute("Name").unwrap_or_default().to_owned()).or_default();
        values.extend(attribute.all(ASSERTION, "AttributeValue").map(Element::text));
    }
    found
}

pub(super) fn single<'a>(attributes: &'a Attributes, name: &str) -> Result<&'a str, String> {
    match attributes.get(name).map(Vec::as_slice) {
        Some([value]) => Ok(value),
        Some(_) => Err(format!("the attribute {name} must have exactly one value")),
        None => Err(format!("the attribute {name} is missing")),
    }
}

pub(super) fn same(what: &str, found: Option<&str>, wanted: Option<&str>) -> Result<(), String> {
    let show = |value: Option<&str>| value.map_or("absent".to_owned(), |value| format!("{value:?}"));
    require(found == wanted, format!("{what} is {} but must be {}", show(found), show(wanted)))
}

fn instant(element: &Element, name: &str) -> Result<Option<i64>, String> {
    let parse = |text: &str| clock::parse(text).filter(|_| text.ends_with('Z'));
    element.attribute(name).map(|text| parse(text).ok_or(format!("{name} is not a UTC time"))).transpose()
}

/// Huawei states no tolerance for clocks, so none is given.
fn valid_until(element: &Element, now: i64) -> Result<i64, String> {
    let from = instant(element, "NotBefore")?.unwrap_or(now);
    let until = instant(element, "NotOnOrAfter")?.ok_or("NotOnOrAfter is missing")?;
    require(from <= now, format!("the assertion is not valid before {}; it is {}", saml_time(from), saml_time(now)))?;
    require(now < until, format!("the assertion expired at {}; it is {}", saml_time(until), saml_time(now)))?;
    Ok(until)
}
