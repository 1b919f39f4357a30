//! A hash of the settings as they were written, by which `check` sees a deployment that is out of date.

use std::io;

use fedbridge_protocol::{crypto, limits, text};

use super::root::Settings;
use crate::files;

/// A deployment never shows its own. It says only whether a caller's is the same.
pub struct Fingerprint(String);

impl Fingerprint {
    /// In a zip, beside the settings, which `package` has edited.
    pub const FILE: &str = "fedbridge.sha256";
    /// In a request it holds a fingerprint, and in the response `same` or `different`.
    pub const HEADER: &str = "fedbridge-settings";

    /// Of the settings' own text and each file that they name. Variables do not count.
    pub fn of(settings: &Settings, own_text: &str) -> io::Result<Self> {
        let named = settings.files.iter().filter(|file| file.span.is_some());
        let mut digests = digest(own_text.as_bytes());
        for file in named {
            digests += &digest(&files::read(&file.path, limits::METADATA_BYTES)?);
        }
        Ok(Self(text::hex(crypto::sha256(digests))))
    }

    /// The one that `package` recorded, if it did.
    pub(crate) fn recorded(settings: &Settings) -> Option<Self> {
        let bytes = files::read(&settings.path.with_file_name(Self::FILE), 64).ok()?;
        String::from_utf8(bytes).ok().map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn is(&self, other: &str) -> bool {
        // Compared in constant time, or the answer's delay would spell ours out.
        let tag = crypto::hmac_sha256(Self::HEADER, other);
        crypto::hmac_sha256_matches(Self::HEADER.as_bytes(), self.0.as_bytes(), tag.as_ref())
    }
}

/// Another checkout of the same file may have another encoding, or other ends of lines.
fn digest(bytes: &[u8]) -> String {
    text::hex(match text::decode(bytes) {
        Ok(decoded) => crypto::sha256(decoded.replace("\r\n", "\n")),
        Err(_) => crypto::sha256(bytes),
    })
}
