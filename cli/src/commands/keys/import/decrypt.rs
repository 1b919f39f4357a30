//! The three ways in which a key is kept under a password.

use anyhow::{Context, Result, bail, ensure};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, KeyIvInit};
use fedbridge_protocol::text;
use md5::{Digest, Md5};
use p12_keystore::Pkcs12Archive;
use p12_keystore::error::Error as Pkcs12Error;
use pkcs8::EncryptedPrivateKeyInfoRef;
use pkcs8::der::Decode;

use super::asn1;
use super::password::Password;

// Each cure is a pipe, so that it leaves no key in clear on the disk.
const UNREADABLE_PKCS12: &str = "it is PKCS #12, but is damaged or in a form that fedbridge does \
                                 not read; try `openssl pkcs12 -in FILE -nodes -legacy | \
                                 fedbridge keys import APP`";
const UNREADABLE_KEY: &str = "the key is encrypted in a way that fedbridge does not read; try \
                              `openssl pkey -in FILE -provider default -provider legacy | \
                              fedbridge keys import APP --cert FILE`";

pub(super) fn pkcs12(der: &[u8], password: &mut Password) -> Result<Pkcs12Archive> {
    // RFC 7292, 4: a version, the content, and perhaps a MAC. Without a MAC, a wrong password looks like damage.
    let has_no_mac = asn1::fields(der).len() == 2;
    password.unlock(|password| match Pkcs12Archive::from_pkcs12(der, password) {
        Ok(archive) => Ok(Some(archive)),
        Err(Pkcs12Error::MacError(_)) => Ok(None),
        Err(Pkcs12Error::UnsupportedEncryptionScheme) => bail!(UNREADABLE_PKCS12),
        Err(_) if has_no_mac => Ok(None),
        Err(_) => bail!(UNREADABLE_PKCS12),
    })
}

/// `BEGIN ENCRYPTED PRIVATE KEY`.
pub(super) fn pkcs8(der: &[u8], password: &mut Password) -> Result<Vec<u8>> {
    let encrypted = EncryptedPrivateKeyInfoRef::from_der(der).ok();
    let encrypted = encrypted
        .filter(|key| key.encryption_algorithm.pbes2().is_some())
        .context(UNREADABLE_KEY)?;
    password.unlock(|password| {
        let key = encrypted.decrypt(password).ok();
        Ok(key.map(|key| key.as_bytes().to_vec()))
    })
}

/// OpenSSL's traditional form, from just after `DEK-Info:`. That is a cipher, a comma, an IV in hex, and the base64.
pub(super) fn traditional(block: &str, password: &mut Password) -> Result<Vec<u8>> {
    const DAMAGED: &str = "the encrypted key is damaged";
    let (cipher, rest) = block.split_once(',').context(DAMAGED)?;
    let (iv_bytes, decrypt): (usize, Decrypt) = match cipher.trim() {
        "AES-128-CBC" => (16, cbc::<cbc::Decryptor<aes::Aes128>>),
        "AES-192-CBC" => (16, cbc::<cbc::Decryptor<aes::Aes192>>),
        "AES-256-CBC" => (16, cbc::<cbc::Decryptor<aes::Aes256>>),
        "DES-EDE3-CBC" => (8, cbc::<cbc::Decryptor<des::TdesEde3>>),
        _ => bail!(UNREADABLE_KEY),
    };
    let (iv, body) = rest.split_at_checked(iv_bytes * 2).context(DAMAGED)?;
    let iv = hex::decode(iv).context(DAMAGED)?;
    let body = text::from_base64(body).context(DAMAGED)?;
    ensure!(!body.is_empty() && body.len() % iv_bytes == 0, DAMAGED);
    // One wrong password in 256 gives good padding.
    password
        .unlock(|password| Ok(decrypt(password, &iv, &body).filter(|der| asn1::is_sequence(der))))
}

type Decrypt = fn(&str, &[u8], &[u8]) -> Option<Vec<u8>>;

/// The key comes from OpenSSL's `EVP_BytesToKey`: one round of MD5, salted with the IV's first 8 bytes.
fn cbc<C: KeyIvInit + BlockModeDecrypt>(password: &str, iv: &[u8], body: &[u8]) -> Option<Vec<u8>> {
    let salted = [password.as_bytes(), iv.get(..8)?].concat();
    let first = Md5::digest(&salted);
    let second = Md5::new()
        .chain_update(first)
        .chain_update(&salted)
        .finalize();
    let key = [first, second].concat();
    let cipher = C::new_from_slices(key.get(..C::key_size())?, iv).ok()?;
    cipher.decrypt_padded_vec::<Pkcs7>(body).ok()
}
