//! Enveloped XML signatures: exclusive C14N, SHA-256 and RSA.

use ring::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};

use super::c14n::canonical;
use super::namespaces::DSIG;
use super::parse::parse;
use super::tree::Element;
use crate::crypto::{base64, decode_base64, hex, sha256};

pub(crate) const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";

#[derive(Clone)]
pub(crate) struct Certificate {
    pub(crate) fingerprint: String,
    pub(crate) not_before: i64,
    pub(crate) not_after: i64,
    public_key: Vec<u8>,
}

impl Certificate {
    /// Reads the certificate in the `KeyInfo` of `parent`.
    pub(crate) fn from_key_info(parent: &Element) -> Result<Self, String> {
        let text = parent
            .one(DSIG, "KeyInfo")?
            .one(DSIG, "X509Data")?
            .one(DSIG, "X509Certificate")?
            .text();
        let der = decode_base64(&text).ok_or("X509Certificate is not base64")?;
        let (_, parsed) = x509_parser::parse_x509_certificate(&der)
            .map_err(|_| "X509Certificate holds no certificate")?;
        Ok(Self {
            fingerprint: hex(&sha256(&der)),
            not_before: parsed.validity().not_before.timestamp(),
            not_after: parsed.validity().not_after.timestamp(),
            public_key: parsed.public_key().subject_public_key.data.to_vec(),
        })
    }

    fn verifies(&self, message: &[u8], signature: &[u8]) -> bool {
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &self.public_key);
        key.verify(message, signature).is_ok()
    }
}

/// Verifies the signature that is a child of `element` and covers it, and returns the certificate
/// that made it.
pub(crate) fn verify<'a>(
    element: &Element,
    trusted: &'a [Certificate],
) -> Result<&'a Certificate, String> {
    let signature = element.one(DSIG, "Signature")?;
    let info = signature.one(DSIG, "SignedInfo")?;
    let method = info.one(DSIG, "CanonicalizationMethod")?;
    let reference = info.one(DSIG, "Reference")?;
    let transforms: Vec<_> = reference.one(DSIG, "Transforms")?.elements().collect();
    let [enveloped, exclusive] = transforms.as_slice() else {
        return Err(
            "the signature must have two transforms: enveloped, then exclusive C14N".into(),
        );
    };
    for (step, wanted) in [
        (method, EXCLUSIVE),
        (info.one(DSIG, "SignatureMethod")?, RSA_SHA256),
        (enveloped, ENVELOPED),
        (exclusive, EXCLUSIVE),
        (reference.one(DSIG, "DigestMethod")?, SHA256),
    ] {
        let found = step.attribute("Algorithm").unwrap_or_default();
        if found != wanted {
            return Err(format!(
                "the signature names the algorithm {found:?} where {wanted} is needed"
            ));
        }
    }
    let id = element
        .attribute("ID")
        .ok_or("the signed element has no ID")?;
    if reference.attribute("URI") != Some(&format!("#{id}")) {
        return Err("the signature refers to another element".into());
    }
    let digest = sha256(canonical(element, Some(signature), prefix_list(exclusive)));
    if decode_base64(&reference.one(DSIG, "DigestValue")?.text()) != Some(digest) {
        return Err("the digest does not match: the element changed after it was signed".into());
    }

    let signed = canonical(info, None, prefix_list(method));
    let value = decode_base64(&signature.one(DSIG, "SignatureValue")?.text())
        .ok_or("SignatureValue is not base64")?;
    let named = Certificate::from_key_info(signature)?;
    // Two certificates may hold the same key, so KeyInfo decides between them.
    let signers: Vec<&Certificate> = trusted
        .iter()
        .filter(|certificate| certificate.verifies(signed.as_bytes(), &value))
        .collect();
    if signers.is_empty() {
        return Err(
            "the signature was not made with a trusted certificate of the uploaded metadata".into(),
        );
    }
    match signers
        .into_iter()
        .find(|signer| signer.fingerprint == named.fingerprint)
    {
        Some(signer) => Ok(signer),
        None => Err("the certificate in KeyInfo is not the one in the uploaded metadata".into()),
    }
}

fn prefix_list(method: &Element) -> &str {
    method
        .all(EXCLUSIVE, "InclusiveNamespaces")
        .find_map(|list| list.attribute("PrefixList"))
        .unwrap_or_default()
}

/// The `Signature` to insert into `unsigned`, whose `ID` is `id`.
pub(crate) fn create(
    unsigned: &str,
    id: &str,
    key_info: &str,
    sign: impl FnOnce(&[u8]) -> Result<Vec<u8>, String>,
) -> Result<String, String> {
    let digest = base64(sha256(canonical(&parse(unsigned)?, None, "")));
    let info = format!(
        "<ds:SignedInfo xmlns:ds=\"{DSIG}\"><ds:CanonicalizationMethod \
         Algorithm=\"{EXCLUSIVE}\"/><ds:SignatureMethod Algorithm=\"{RSA_SHA256}\"/><ds:Reference \
         URI=\"#{id}\"><ds:Transforms><ds:Transform Algorithm=\"{ENVELOPED}\"/><ds:Transform \
         Algorithm=\"{EXCLUSIVE}\"/></ds:Transforms><ds:DigestMethod \
         Algorithm=\"{SHA256}\"/><ds:DigestValue>{digest}</ds:DigestValue></ds:Reference></ds:\
         SignedInfo>"
    );
    let value = base64(sign(canonical(&parse(&info)?, None, "").as_bytes())?);
    Ok(format!(
        "<ds:Signature \
         xmlns:ds=\"{DSIG}\">{info}<ds:SignatureValue>{value}</ds:SignatureValue>{key_info}</ds:\
         Signature>"
    ))
}
