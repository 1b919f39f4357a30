//! The keys and certificates in one file, however editors, variables and secret stores have mangled it.

use anyhow::{Context, Result, bail, ensure};
use fedbridge_protocol::keys::Certificate;
use fedbridge_protocol::saml::{DSIG, METADATA};
use fedbridge_protocol::{text, xml};

use super::asn1::{self, Shape};
use super::decrypt;
use super::password::Password;

pub(super) const NEEDS_RSA: &str = "fedbridge signs only with plain RSA; run `fedbridge keys \
                                    init` for a new key, and give the service provider the new \
                                    metadata";
const PUBLIC_KEY: &str = "a public key; the private key and its certificate are needed";

/// Files that people mistake for a key or a certificate, each known by a piece of its text.
const OTHER_KINDS: [(&str, &str); 3] = [
    (
        "BEGIN OPENSSH",
        "in OpenSSH's format; convert a copy with `ssh-keygen -p -m PEM -f FILE`",
    ),
    ("PUBLIC KEY-----", PUBLIC_KEY),
    (
        "CERTIFICATE REQUEST-----",
        "a certificate request; the private key and its certificate are needed",
    ),
];

#[derive(Default)]
pub(super) struct Contents {
    /// In DER, of any algorithm.
    pub(super) keys: Vec<Vec<u8>>,
    pub(super) certificates: Vec<Certificate>,
}

enum Block {
    Der(Vec<u8>),
    /// What follows `DEK-Info:` in a PEM block.
    Traditional(String),
}

impl Contents {
    /// It has at least one key.
    pub(super) fn of_key_file(bytes: &[u8], password: &mut Password) -> Result<Self> {
        ensure!(
            metadata_text(bytes).is_none(),
            "it is SAML metadata, which holds no private key; give it as --cert, and export the \
             key from your former identity provider"
        );
        let mut contents = Self::default();
        for block in blocks(bytes)? {
            match block {
                Block::Traditional(text) => {
                    contents.keys.push(decrypt::traditional(&text, password)?)
                }
                Block::Der(der) if matches!(asn1::shape(&der), Shape::EncryptedKey) => {
                    contents.keys.push(decrypt::pkcs8(&der, password)?)
                }
                Block::Der(der) => contents.add(der, password)?,
            }
        }
        ensure!(
            !contents.keys.is_empty(),
            "it holds a certificate and no private key; are --key and --cert swapped? If not, \
             export the key too"
        );
        Ok(contents)
    }

    /// An encrypted key beside the certificates stays closed.
    pub(super) fn of_certificate_file(bytes: &[u8], password: &mut Password) -> Result<Self> {
        let mut contents = Self::default();
        if let Some(document) = metadata_text(bytes) {
            contents.certificates = signing_certificates(&document)?;
            return Ok(contents);
        }
        for block in blocks(bytes)? {
            if let Block::Der(der) = block {
                contents.add(der, password)?;
            }
        }
        Ok(contents)
    }

    fn add(&mut self, der: Vec<u8>, password: &mut Password) -> Result<()> {
        match asn1::shape(&der) {
            Shape::Pkcs12 => {
                let archive = decrypt::pkcs12(&der, password)?;
                for bag in archive.keys {
                    self.keys.push(bag.key.as_der().to_vec());
                }
                for bag in archive.certs {
                    self.add_certificate(bag.cert.as_der());
                }
            }
            Shape::Pkcs7(certificates) => {
                for certificate in certificates {
                    self.add_certificate(certificate);
                }
            }
            Shape::PublicKey => bail!("it is {PUBLIC_KEY}"),
            Shape::EncryptedKey | Shape::Other => {
                match Certificate::from_der(asn1::first_value(&der).to_vec()) {
                    Some(certificate) => self.certificates.push(certificate),
                    None => self.keys.push(der),
                }
            }
        }
        Ok(())
    }

    fn add_certificate(&mut self, der: &[u8]) {
        self.certificates
            .extend(Certificate::from_der(der.to_vec()));
    }
}

/// Each PEM block, or the whole as base64, or the whole as it is.
fn blocks(bytes: &[u8]) -> Result<Vec<Block>> {
    if asn1::is_binary(bytes) {
        return Ok(vec![Block::Der(bytes.to_vec())]);
    }
    // JKS and JCEKS.
    if let [0xFE, 0xED, 0xFE, 0xED, ..] | [0xCE, 0xCE, 0xCE, 0xCE, ..] = bytes {
        bail!(
            "it is a Java key store; run `keytool -importkeystore -srckeystore FILE -destkeystore \
             idp.p12 -deststoretype PKCS12`, and import idp.p12"
        );
    }
    // PEM is ASCII, so the code page of the words around it does not matter.
    let text = text::decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes));
    let text = text.replace("\\r", "").replace("\\n", "\n");
    ensure!(!text.trim().is_empty(), "it is empty");
    for (mark, kind) in OTHER_KINDS {
        ensure!(!text.contains(mark), "it is {kind}");
    }
    for (mark, kind) in [("BEGIN EC ", "an elliptic-curve"), ("BEGIN DSA ", "a DSA")] {
        ensure!(!text.contains(mark), "it is {kind} key, and {NEEDS_RSA}");
    }
    let mut bodies: Vec<_> = text
        .split("-----BEGIN")
        .skip(1)
        .map(|block| block.split("-----").nth(1).unwrap_or_default())
        .collect();
    if bodies.is_empty() {
        bodies.push(text.trim().trim_matches(['"', '\'']));
    }
    let mut blocks = Vec::new();
    for body in bodies {
        blocks.push(match body.split_once("DEK-Info:") {
            Some((_, rest)) => Block::Traditional(rest.to_owned()),
            None => Block::Der(
                text::from_base64(body)
                    .filter(|der| !der.is_empty())
                    .context("it is not PEM, base64, DER or PFX")?,
            ),
        });
    }
    Ok(blocks)
}

fn metadata_text(bytes: &[u8]) -> Option<String> {
    let text = text::decode(bytes).ok()?;
    (text.trim_start().starts_with('<') && text.contains("EntityDescriptor")).then(|| text.into())
}

/// A certificate that is listed only for encryption does not count, since no service provider trusts its signatures.
fn signing_certificates(document: &str) -> Result<Vec<Certificate>> {
    let root = xml::parse(document)?;
    let certificates: Vec<_> = root
        .descendants()
        .filter(|role| role.is(METADATA, "IDPSSODescriptor"))
        .flat_map(|role| role.children(METADATA, "KeyDescriptor"))
        .filter(|key| key.trimmed("use") != Some("encryption"))
        .flat_map(|key| key.descendants())
        .filter(|element| element.is(DSIG, "X509Certificate"))
        .filter_map(|element| Certificate::from_base64(&element.text()))
        .collect();
    ensure!(
        !certificates.is_empty(),
        "this metadata lists no signing certificate of an identity provider; is it the service \
         provider's?"
    );
    Ok(certificates)
}
