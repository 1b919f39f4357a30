//! Writes our own metadata: the file that Partner Center, IAM and other service providers ask for.

use super::signature::key_info;
use super::{DSIG, METADATA, NameIdFormat, POST_BINDING, PROTOCOL, REDIRECT_BINDING};
use crate::keys::{Certificate, Material, Ring};
use crate::settings::{App, Profile};
use crate::web::Route;
use crate::xml::{self, Canonical};
use crate::{Code, Refusal};

pub fn idp_metadata(app: &App, public_url: &str, ring: &Ring, next_first: bool) -> Result<String, Refusal> {
    let certificates: Vec<_> = ring
        .published(next_first)
        .filter_map(|key| if let Material::Rsa { certificate, .. } = &key.material { Some(certificate) } else { None })
        .collect();
    if certificates.is_empty() {
        return Err(
            Code::SecretMissing.because(format!("the secret {} has no key; run `fedbridge keys init`", app.secret()))
        );
    }
    let descriptor = |purpose, certificate: &String| {
        METADATA.element("KeyDescriptor").set("use", purpose).with(key_info(certificate.clone()))
    };
    let mut keys: Vec<_> = certificates.iter().map(|certificate| descriptor("signing", certificate)).collect();

    // Huawei takes the first endpoint of a kind, and its samples have only Redirect.
    let (bindings, formats): (&[_], _) = match &app.profile {
        Profile::Generic(generic) => {
            let all = || NameIdFormat::SETTINGS.iter().map(|(_, format)| *format).collect();
            (&[REDIRECT_BINDING, POST_BINDING], generic.name_id.map_or_else(all, |format| vec![format]))
        }
        _ => (&[REDIRECT_BINDING], vec![NameIdFormat::Transient]),
    };
    if let Profile::Partner(_) = app.profile {
        // Partner Center's sample has one. Nothing is ever decrypted with it.
        keys.extend(certificates.first().map(|certificate| descriptor("encryption", certificate)));
    }
    let endpoints = |name, route: Route| {
        bindings.iter().map(move |binding| {
            METADATA.element(name).set("Binding", *binding).set("Location", route.url(public_url, &app.name))
        })
    };
    let role = METADATA
        .element("IDPSSODescriptor")
        .set("protocolSupportEnumeration", PROTOCOL.uri)
        .set("WantAuthnRequestsSigned", app.needs_signed_requests().to_string())
        .with_all(keys)
        .with_all(endpoints("SingleLogoutService", Route::SamlLogout))
        .with_all(formats.into_iter().map(|format| METADATA.element("NameIDFormat").with_text(format.uri())))
        .with_all(endpoints("SingleSignOnService", Route::SamlLogin));
    let entity = METADATA.element("EntityDescriptor").set("entityID", app.entity_id(public_url)).with(role);
    Ok(Canonical::default().document(&entity) + "\n")
}

/// The signing certificates in a copy of our metadata, in order, however it has been reformatted.
pub fn certificates_in(document: &str) -> Vec<Certificate> {
    let Ok(root) = xml::parse(document) else { return Vec::new() };
    let descriptors =
        root.children(METADATA, "IDPSSODescriptor").flat_map(|role| role.children(METADATA, "KeyDescriptor"));
    let signing = descriptors.filter(|descriptor| descriptor.trimmed("use") != Some("encryption"));
    let elements =
        signing.filter_map(|descriptor| descriptor.descendants().find(|element| element.is(DSIG, "X509Certificate")));
    elements.filter_map(|element| Certificate::from_base64(&element.text())).collect()
}
