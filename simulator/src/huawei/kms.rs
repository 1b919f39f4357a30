//! The Key Management Service, for RSA signing keys.

use ring::rand::SystemRandom;
use ring::signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair};
use rsa::pkcs8::DecodePrivateKey;
use rsa::traits::{PrivateKeyParts, PublicKeyParts};
use serde::Deserialize;
use serde_json::{Value, json};
use x509_parser::num_bigint::BigUint;

use super::api::{ApiError, ApiResult, JsonBody, ensure, no_such_api};
use super::checks::is_made_of;
use super::context::Context;
use super::iam::{self, Iam};
use super::saml::generate_key;
use super::service::Service;
use crate::control::read_input;
use crate::crypto::{base64, decode_base64, random_id};
use crate::error::Error;
use crate::web::{self, Request};

const BAD_BODY: &str = "KMS.0202";
const ENABLED: &str = "2";
const TO_BE_DELETED: &str = "4";
/// RFC 8017, 9.2.
const SHA256_DIGEST_INFO: &[u8] =
    b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20";

#[derive(Default)]
pub(super) struct Kms {
    keys: Vec<Key>,
    /// PKCS #8 for every new key, which spares a test the time to make one.
    supplied: Option<Vec<u8>>,
    /// A second, and the calls in it.
    calls: (i64, u32),
}

struct Key {
    id: String,
    alias: String,
    state: &'static str,
    pkcs8: Vec<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Supply {
    pkcs8: String,
}

impl Service for Kms {
    fn route(
        &mut self,
        iam: &mut Iam,
        context: &mut Context,
        request: &Request,
        path: &[&str],
    ) -> Option<ApiResult> {
        let ("POST", ["v1.0", project, "kms", action]) = (request.method.as_str(), path) else {
            return None;
        };
        let answer = iam::authenticate_in_project(iam, context, request, project)
            .and_then(|_| self.handle(context, request, action));
        Some(answer.map(|answer| web::json(200, &answer)))
    }

    fn control(&mut self, _: &Context, name: &str, input: &Value) -> Result<Option<Value>, Error> {
        Ok(match name {
            "kms-keys" => Some(self.keys.iter().map(Key::describe).collect()),
            "kms-supply" => {
                let Supply { pkcs8 } = read_input(input)?;
                self.supplied =
                    Some(decode_base64(&pkcs8).ok_or(Error::new("pkcs8 is not base64"))?);
                Some(json!({}))
            }
            _ => None,
        })
    }
}

impl Kms {
    fn handle(
        &mut self,
        context: &Context,
        request: &Request,
        action: &str,
    ) -> Result<Value, ApiError> {
        let earlier = if self.calls.0 == context.now {
            self.calls.1
        } else {
            0
        };
        self.calls = (context.now, earlier + 1);
        ensure(
            !context.switches.kms_limits_rate || earlier < 20,
            429,
            "APIGW.0308",
            "too many calls",
        )?;

        let body = JsonBody::read(request, BAD_BODY)?;
        match action {
            "create-key" => self.create(context, &body),
            "list-keys" => self.list(context, &body),
            "get-publickey" => self.enabled(&body)?.public_key(context),
            "sign" => self.enabled(&body)?.sign(context, &body),
            "schedule-key-deletion" => {
                let key = self.key(&body)?;
                ensure(
                    matches!(body.text("pending_days")?.parse(), Ok(7..=1096_u32)),
                    400,
                    "KMS.1401",
                    "pending_days must be 7 to 1096",
                )?;
                ensure(
                    key.state == ENABLED,
                    400,
                    "KMS.1402",
                    "the deletion is scheduled already",
                )?;
                key.state = TO_BE_DELETED;
                Ok(json!({"key_id": key.id, "key_state": key.state}))
            }
            _ => Err(no_such_api()),
        }
    }

    fn create(&mut self, context: &Context, body: &JsonBody) -> Result<Value, ApiError> {
        let alias = body.text("key_alias")?;
        ensure(
            is_made_of(alias, 1..=255, ":/_-"),
            400,
            BAD_BODY,
            "key_alias is not valid",
        )?;
        ensure(
            self.keys.iter().all(|key| key.alias != alias),
            400,
            "KMS.1104",
            "the alias is taken",
        )?;
        let bits = match (body.text("key_spec")?, body.text("key_usage")?) {
            ("RSA_2048", "SIGN_VERIFY") => 2048,
            ("RSA_3072", "SIGN_VERIFY") => 3072,
            ("RSA_4096", "SIGN_VERIFY") => 4096,
            _ => return Err(body.invalid("key_spec", "must be RSA, for signing")),
        };
        let pkcs8 = self
            .supplied
            .clone()
            .map_or_else(|| generate_key(bits), Ok)
            .map_err(internal)?;
        let id = [8, 4, 4, 4, 12].map(random_id).join("-");
        let answer = json!({"key_info": {"key_id": id, "domain_id": context.account_id}});
        self.keys.push(Key {
            id,
            alias: alias.to_owned(),
            state: ENABLED,
            pkcs8,
        });
        Ok(answer)
    }

    fn list(&self, context: &Context, body: &JsonBody) -> Result<Value, ApiError> {
        let number = |name, default: usize| match body.optional_text(name)? {
            Some(text) => text
                .parse()
                .map_err(|_| body.invalid(name, "must be a number")),
            None => Ok(default),
        };
        let keys = if body.optional_text("key_spec")? == Some("ALL") {
            self.keys.as_slice()
        } else {
            &[]
        };
        let (start, limit) = (number("marker", 0)?, number("limit", 1000)?);
        let limit = if context.switches.kms_short_pages {
            1
        } else {
            limit
        };
        let page: Value = keys
            .iter()
            .skip(start)
            .take(limit)
            .map(Key::describe)
            .collect();
        let end = start.saturating_add(limit);
        Ok(json!({
            "key_details": page,
            "truncated": (end < keys.len()).to_string(),
            "next_marker": end.to_string(),
        }))
    }

    fn key(&mut self, body: &JsonBody) -> Result<&mut Key, ApiError> {
        let id = body.text("key_id")?;
        self.keys
            .iter_mut()
            .find(|key| key.id == id)
            .ok_or_else(|| ApiError::new(404, "KMS.0207", "there is no such key"))
    }

    fn enabled(&mut self, body: &JsonBody) -> Result<&Key, ApiError> {
        let key = self.key(body)?;
        ensure(
            key.state == ENABLED,
            400,
            "KMS.0210",
            "the key awaits deletion",
        )?;
        Ok(key)
    }
}

impl Key {
    fn describe(&self) -> Value {
        json!({"key_id": self.id, "key_alias": self.alias, "key_state": self.state})
    }

    fn public_key(&self, context: &Context) -> Result<Value, ApiError> {
        let der = if context.switches.kms_public_key_is_spki {
            let pair = rcgen::KeyPair::try_from(self.pkcs8.as_slice()).map_err(internal)?;
            rcgen::PublicKeyData::subject_public_key_info(&pair)
        } else {
            RsaKeyPair::from_pkcs8(&self.pkcs8)
                .map_err(internal)?
                .public_key()
                .as_ref()
                .to_vec()
        };
        let lines = der.chunks(48).map(base64).collect::<Vec<_>>().join("\r\n");
        let pem = format!("-----BEGIN PUBLIC KEY-----\r\n{lines}\r\n-----END PUBLIC KEY-----\r\n");
        Ok(json!({"key_id": self.id, "public_key": pem}))
    }

    fn sign(&self, context: &Context, body: &JsonBody) -> Result<Value, ApiError> {
        ensure(
            body.text("signing_algorithm")? == "RSASSA_PKCS1_V1_5_SHA_256",
            400,
            BAD_BODY,
            "the simulator lacks that algorithm",
        )?;
        let message = decode_base64(body.text("message")?).filter(|message| message.len() < 4096);
        let message =
            message.ok_or_else(|| body.invalid("message", "must be base64 of under 4096 bytes"))?;
        let signature = match body.optional_text("message_type")?.unwrap_or("DIGEST") {
            "RAW" => self.sign_message(&message)?,
            "DIGEST" if context.switches.kms_hashes_digest => self.sign_message(&message)?,
            "DIGEST" if message.len() == 32 => self.sign_digest(&message)?,
            _ => return Err(body.invalid("message_type", "does not fit the message")),
        };
        Ok(json!({"key_id": self.id, "signature": base64(signature)}))
    }

    fn sign_message(&self, message: &[u8]) -> Result<Vec<u8>, ApiError> {
        let pair = RsaKeyPair::from_pkcs8(&self.pkcs8).map_err(internal)?;
        let mut signature = vec![0; pair.public().modulus_len()];
        pair.sign(
            &RSA_PKCS1_SHA256,
            &SystemRandom::new(),
            message,
            &mut signature,
        )
        .map_err(internal)?;
        Ok(signature)
    }

    /// ring signs no bare digest.
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, ApiError> {
        let key = rsa::PrivateKey::from_pkcs8_der(&self.pkcs8).map_err(internal)?;
        let [n, d] = [key.n().to_be_bytes(), key.d().to_be_bytes()]
            .map(|bytes| BigUint::from_bytes_be(&bytes));
        let padding = vec![0xff; key.size() - 3 - SHA256_DIGEST_INFO.len() - digest.len()];
        let padded = [
            &[0, 1],
            padding.as_slice(),
            &[0],
            SHA256_DIGEST_INFO,
            digest,
        ]
        .concat();
        let number = BigUint::from_bytes_be(&padded).modpow(&d, &n).to_bytes_be();
        Ok([vec![0; key.size() - number.len()], number].concat())
    }
}

fn internal(error: impl std::fmt::Display) -> ApiError {
    ApiError::new(500, "KMS.0101", error.to_string())
}
