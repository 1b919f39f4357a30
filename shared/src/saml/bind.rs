//! Huawei's notice that a customer has bound a Huawei account.
//!
//! It has no time and names no partner, and one key signs for all partners. So it proves only that Huawei once said
//! this to someone, and the receiver must confirm it.

use serde_json::Value;

use super::query_signature::Escaping;
use super::{deflate, signature};
use crate::crypto::{self, PublicKey};
use crate::web::Params;
use crate::{Code, Refusal, text};

/// A real notice has about 200 bytes. Each reading of the signature hashes it again.
const NOTICE_BYTES: usize = 8 * 1024;

#[derive(Debug)]
#[non_exhaustive]
pub struct BindNotice {
    /// The same for every repeat of this notice.
    pub id: String,
    pub domain_id: String,
    pub domain_name: Option<String>,
    pub user_id: String,
    /// Its meanings are not published.
    pub action: Value,
}

impl BindNotice {
    pub fn verify(params: &Params<'_>, keys: &[PublicKey]) -> Result<Self, Refusal> {
        let (encoded, algorithm) = (params.required("bindRequest")?, params.required("SigAlg")?);
        if encoded.len() > NOTICE_BYTES {
            return Err(Code::TooLarge.because(format!("bindRequest has {} bytes", encoded.len())));
        }
        let signature = params
            .optional("Signature")?
            .ok_or_else(|| Code::UnsignedRequest.because("the notice has no Signature"))?;
        let signature = deflate::from_parameter(&signature).unwrap_or_default();
        let hash = signature::signature_hash(&algorithm)?;
        let json =
            deflate::from_parameter(&encoded).ok_or_else(|| Code::BadEncoding.because("bindRequest is not base64"))?;

        // Which bytes Huawei signs is unconfirmed. Every reading here covers the whole notice.
        let escaped = Escaping::all().map(|escaping| (escaping.apply(&encoded), escaping.apply(&algorithm)));
        let forms = [(encoded.to_string(), algorithm.to_string())].into_iter().chain(escaped);
        let texts = forms.flat_map(|(notice, algorithm)| {
            [format!("bindRequest={notice}&SigAlg={algorithm}"), format!("bindRequest={notice}"), notice]
        });
        let mut readings: Vec<_> = texts.map(String::into_bytes).chain([json.clone()]).collect();
        readings.sort();
        readings.dedup();
        if !readings.iter().any(|signed| keys.iter().any(|key| key.verifies(hash, signed, &signature))) {
            return Err(Code::BadSignature.because("no signing key in the metadata verifies the bind notice"));
        }

        let notice: Value = serde_json::from_slice(&json).unwrap_or_default();
        let field = |name| match notice.get(name) {
            Some(Value::String(text)) if !text.is_empty() => Some(text.clone()),
            Some(Value::Number(number)) if !number.is_f64() => Some(number.to_string()),
            _ => None,
        };
        let required = |name| {
            field(name).ok_or_else(|| Code::BadRequest.because(format!("the bind notice is not JSON with {name}")))
        };
        Ok(Self {
            id: text::hex(crypto::sha256(&json)),
            domain_id: required("domainId")?,
            domain_name: field("domainName"),
            user_id: required("xUserId")?,
            action: notice.get("bindAction").cloned().unwrap_or_default(),
        })
    }
}
