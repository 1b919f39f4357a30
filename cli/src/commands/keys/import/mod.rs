//! `fedbridge keys import`. A key is decrypted only in memory.

mod asn1;
mod decrypt;
mod file;
mod password;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use fedbridge_protocol::crypto::PrivateKey;
use fedbridge_protocol::keys::{Certificate, Material};
use fedbridge_protocol::{limits, text};
use fedbridge_rotate::{Rotator, manual};
use fedbridge_shared::Runtime;

use self::file::Contents;
use self::password::Password;
use super::names;
use crate::ui::{Stream, Ui};
use crate::{interrupt, load, ownership};

#[derive(clap::Args)]
pub(crate) struct Files {
    /// The RSA private key: PEM, DER or PFX (PKCS #12), encrypted or not [default: standard input]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Its certificate: PEM, DER, P7B, or your former identity provider's metadata [default: in the key's file]
    #[arg(long, alias = "certificate", value_name = "FILE")]
    cert: Option<PathBuf>,
    /// A file whose first line is the key's password, or - for standard input [default: ask]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

pub(super) async fn run(ui: &Ui, runtime: &Runtime, app: &str, given: &Files) -> Result<()> {
    let secret = names::signing_key(&runtime.settings, app)?;
    let material = read(ui, given)?;
    if let Some(Certificate { not_after, .. }) = material.certificate()
        && not_after <= runtime.clients.clock.now()
    {
        ui.warn(format!("the certificate expired on {}", not_after.date()));
    }
    ownership::claim(ui, runtime).await?;
    let store = async {
        ui.say(manual::import(&Rotator::new(runtime), &secret, material).await?);
        Ok(())
    };
    interrupt::shielded(ui, store).await
}

fn read(ui: &Ui, given: &Files) -> Result<Material> {
    let (key_place, bytes) = match &given.key {
        Some(path) => (
            format!("--key {}", path.display()),
            load::file(path, limits::SMALL_FILE_BYTES)?,
        ),
        None => ("standard input".to_owned(), key_from_input(ui, given)?),
    };
    let mut password = Password::new(ui, given.password_file.as_deref())?;
    let Contents { keys, certificates } =
        Contents::of_key_file(&bytes, &mut password).context(key_place.clone())?;
    ensure!(
        keys.len() == 1 || given.cert.is_some(),
        "{key_place}: it holds more than one key; choose one by giving its certificate with --cert"
    );

    let (place, certificates) = match &given.cert {
        Some(path) => {
            let place = format!("--cert {}", path.display());
            let bytes = load::file(path, limits::METADATA_BYTES)?;
            let contents =
                Contents::of_certificate_file(&bytes, &mut password).context(place.clone())?;
            (place, contents.certificates)
        }
        None => (key_place.clone(), certificates),
    };

    // A key store may hold keys of other kinds beside the one that is wanted.
    let (mut pairs, mut unusable) = (Vec::new(), Vec::new());
    for der in &keys {
        match rsa_key(der) {
            Ok(key) => pairs.extend(certificate_of(&key, &certificates).map(|found| (der, found))),
            Err(error) => unusable.push(error),
        }
    }
    if unusable.len() == keys.len()
        && let Some(error) = unusable.pop()
    {
        return Err(error.context(key_place));
    }
    match pairs.as_slice() {
        [(key, certificate)] => Ok(Material::Rsa {
            private_key: text::base64(key).into(),
            certificate: text::base64(&certificate.der),
        }),
        [] if certificates.is_empty() => {
            bail!("{place}: it holds no X.509 certificate; give one with --cert")
        }
        [] => bail!("{place}: the certificate does not match the private key"),
        _ => bail!(
            "{key_place}: more than one key in it matches --cert; give one key, or only the \
             signing certificate"
        ),
    }
}

fn key_from_input(ui: &Ui, given: &Files) -> Result<Vec<u8>> {
    ensure!(
        !ui.is_terminal(Stream::Input),
        "give the key with --key FILE, and with --cert FILE its certificate, if that is in \
         another file"
    );
    ensure!(
        given.password_file.as_deref() != Some(Path::new("-")),
        "standard input cannot hold both the key and its password; give the key with --key FILE"
    );
    ui.input()
}

fn rsa_key(der: &[u8]) -> Result<PrivateKey> {
    match asn1::other_algorithm(der) {
        Some(kind) => bail!("it is {kind}, and {}", file::NEEDS_RSA),
        None => PrivateKey::from_der(der).ok().context(
            "it is not an RSA private key of 2048, 3072 or 4096 bits; if you have none, \
             `fedbridge keys init` makes one",
        ),
    }
}

fn certificate_of<'a>(key: &PrivateKey, all: &'a [Certificate]) -> Option<&'a Certificate> {
    all.iter()
        .find(|certificate| matches!(&certificate.key, Some(public) if key.belongs_to(public)))
}
