//! A key ring: the stored form of a secret, with its current, next and retired keys.
//!
//! Users store it, so any change to it needs a new `VERSION`.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::certificate::Certificate;
use super::hidden::Hidden;
use super::kms::{DroppedKmsKey, KmsLedger, KmsService};
use crate::limits::SECRET_BYTES;
use crate::timestamp::Timestamp;
use crate::{crypto, text};

/// The newest. Only a ring that uses a KMS has it, so that earlier releases read all others.
const VERSION: u64 = 2;

/// Unknown fields are refused, since writing the ring back would lose them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ring {
    pub keys: Vec<Key>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub revoked: Vec<Revoked>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub intent: Option<Intent>,
    #[serde(default)]
    pub notes: Notes,
    #[serde(default, skip_serializing_if = "KmsLedger::is_empty")]
    pub kms: KmsLedger,
}

#[derive(Serialize)]
struct Versioned<'a> {
    version: u64,
    #[serde(flatten)]
    ring: &'a Ring,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Key {
    pub id: String,
    pub state: State,
    pub created: Timestamp,
    /// When it entered its state.
    pub since: Timestamp,
    /// When a retired `handoff` secret stops being accepted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Timestamp>,
    /// When rotation disabled this access key at Huawei.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disabled: Option<Timestamp>,
    /// A person replaced it, so what becomes of it at Huawei is that person's choice.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_hand: bool,
    pub material: Material,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// Published, and not yet used.
    Next,
    Current,
    Retired,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Material {
    /// 32 random bytes, in base64.
    Random(Hidden),
    /// Text shared with another system.
    Text(Hidden),
    /// Both in base64 of DER.
    Rsa {
        private_key: Hidden,
        certificate: String,
    },
    /// The private key is in a KMS.
    Kms {
        service: KmsService,
        key_id: String,
        certificate: String,
    },
    AccessKey {
        access: String,
        secret: Hidden,
    },
    Password {
        user: String,
        password: Hidden,
    },
}

/// A key that must never come back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Revoked {
    pub id: String,
    pub at: Timestamp,
    /// [`Material::digest`].
    pub digest: String,
}

/// Stored before a call that changes something at Huawei. Whoever stored it may make the call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Intent {
    pub action: Action,
    pub tag: String,
    pub at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    UploadMetadata,
    ResetAppKey,
    CreateAccessKey,
    EnableAccessKey,
    DisableAccessKey,
    DeleteAccessKey,
}

/// What rotation remembers between runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Notes {
    /// The IDs of the keys whose certificates IAM was last seen to hold, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub uploaded: Vec<String>,
    /// When the Meeting appKey was last reset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reset: Option<Timestamp>,
    /// When a person was last asked to act.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reminded: Option<Timestamp>,
}

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum RingError {
    #[error(
        "it is a key ring of version {0}, and this release reads up to version {VERSION}; upgrade \
         fedbridge"
    )]
    Version(u64),
    #[error("it is empty")]
    Empty,
    #[error("it is not a key ring: {0}")]
    Malformed(String),
    #[error("it is larger than {SECRET_BYTES} bytes")]
    TooLarge,
}

impl Ring {
    pub fn parse(text: &str) -> Result<Self, RingError> {
        if text.len() > SECRET_BYTES {
            return Err(RingError::TooLarge);
        }
        // A crash can leave a file that is full of zeros.
        if text.chars().all(|c| c.is_whitespace() || c == '\0') {
            return Err(RingError::Empty);
        }
        let mut value: serde_json::Value = serde_json::from_str(text).map_err(|error| {
            RingError::Malformed(format!("it is not JSON at line {}", error.line()))
        })?;
        let stated = value
            .as_object_mut()
            .and_then(|fields| fields.remove("version"));
        let version = match stated.as_ref().and_then(serde_json::Value::as_u64) {
            Some(known @ 1..=VERSION) => known,
            Some(other) => return Err(RingError::Version(other)),
            None => {
                return Err(RingError::Malformed(
                    "`version` is missing; store secrets with `fedbridge keys`".into(),
                ));
            }
        };
        let ring: Self = serde_path_to_error::deserialize(value).map_err(|error| {
            // serde's other messages quote the value, which may be a key.
            let problem = Some(error.inner().to_string())
                .filter(|message| message.starts_with("missing field"));
            RingError::Malformed(format!(
                "at `{}`: {}",
                error.path(),
                problem.as_deref().unwrap_or("unexpected content")
            ))
        })?;
        ring.check()?;
        if version != ring.version() {
            return Err(RingError::Malformed(format!(
                "it says version {version}, and its content is of version {}",
                ring.version()
            )));
        }
        Ok(ring)
    }

    fn version(&self) -> u64 {
        if self.uses_kms() { VERSION } else { 1 }
    }

    pub fn uses_kms(&self) -> bool {
        !self.kms.is_empty() || self.keys.iter().any(|key| key.material.is_in_kms())
    }

    /// When this value was revoked, if it was.
    pub fn revocation_of(&self, material: &Material) -> Option<Timestamp> {
        let digest = material.digest();
        let revoked = self.revoked.iter().find(|key| key.digest == digest);
        revoked.map(|key| key.at)
    }

    /// Takes keys out, and notes those that are still to be deleted in a KMS.
    pub fn drop_keys(&mut self, now: Timestamp, is_dropped: impl Fn(&Key) -> bool) -> Vec<Key> {
        let dropped: Vec<_> = self.keys.extract_if(.., |key| is_dropped(key)).collect();
        for key in &dropped {
            if let Material::Kms {
                service, key_id, ..
            } = &key.material
            {
                self.kms.dropped.push(DroppedKmsKey {
                    service: *service,
                    key_id: key_id.clone(),
                    at: now,
                });
            }
        }
        dropped
    }

    fn check(&self) -> Result<(), RingError> {
        let is_repeated =
            |key: &Key| self.keys.iter().filter(|other| other.id == key.id).count() > 1;
        if self.all(State::Current).count() > 1
            || self.all(State::Next).count() > 1
            || self.keys.iter().any(is_repeated)
        {
            return Err(RingError::Malformed(
                "`keys` has two current keys, two next keys, or an ID twice".into(),
            ));
        }
        Ok(())
    }

    /// Refuses what [`Ring::parse`] would, so that no write can make a secret unreadable.
    pub fn to_json(&self) -> Result<Zeroizing<String>, RingError> {
        self.check()?;
        let text = Zeroizing::new(
            serde_json::to_string(&Versioned {
                version: self.version(),
                ring: self,
            })
            .map_err(|error| RingError::Malformed(error.to_string()))?,
        );
        // The CSMS store adds a short field of its own.
        if text.len() + 64 > SECRET_BYTES {
            Err(RingError::TooLarge)
        } else {
            Ok(text)
        }
    }

    pub fn current(&self) -> Option<&Key> {
        self.all(State::Current).next()
    }

    pub fn next(&self) -> Option<&Key> {
        self.all(State::Next).next()
    }

    pub fn all(&self, state: State) -> impl Iterator<Item = &Key> {
        self.keys.iter().filter(move |key| key.state == state)
    }

    pub fn key(&self, id: &str) -> Option<&Key> {
        self.keys.iter().find(|key| key.id == id)
    }

    pub fn key_mut(&mut self, id: &str) -> Option<&mut Key> {
        self.keys.iter_mut().find(|key| key.id == id)
    }

    /// The order of metadata: the signing key first, since some service providers read no further.
    pub fn published(&self, next_first: bool) -> impl Iterator<Item = &Key> {
        let order = if next_first {
            [State::Next, State::Current]
        } else {
            [State::Current, State::Next]
        };
        order
            .into_iter()
            .chain([State::Retired])
            .flat_map(|state| self.all(state))
    }

    /// The shared secrets that verify a token now.
    pub fn accepted(&self, now: Timestamp) -> impl Iterator<Item = &str> {
        let overlapping = self
            .all(State::Retired)
            .filter(move |key| key.until.is_some_and(|until| now < until));
        self.current()
            .into_iter()
            .chain(overlapping)
            .filter_map(|key| key.material.text())
    }
}

impl Key {
    pub fn new(state: State, material: Material, now: Timestamp) -> Self {
        let id = text::hex(crypto::random::<6>());
        Self {
            id,
            state,
            created: now,
            since: now,
            until: None,
            disabled: None,
            by_hand: false,
            material,
        }
    }
}

impl Material {
    pub fn random() -> Self {
        Self::Random(text::base64(crypto::random::<32>()).into())
    }

    pub fn bytes(&self) -> Option<Zeroizing<[u8; 32]>> {
        let Self::Random(encoded) = self else {
            return None;
        };
        let decoded = Zeroizing::new(text::from_base64(encoded.expose())?);
        decoded.as_slice().try_into().ok().map(Zeroizing::new)
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text.expose()).filter(|text| !text.is_empty())
        } else {
            None
        }
    }

    pub fn is_in_kms(&self) -> bool {
        matches!(self, Self::Kms { .. })
    }

    /// Base64 of DER. Only a signing key has one.
    pub fn encoded_certificate(&self) -> Option<&str> {
        match self {
            Self::Rsa { certificate, .. } | Self::Kms { certificate, .. } => Some(certificate),
            _ => None,
        }
    }

    pub fn certificate(&self) -> Option<Certificate> {
        Certificate::from_base64(self.encoded_certificate()?)
    }

    /// Recognises the key again, even under a new certificate, without keeping it.
    pub fn digest(&self) -> String {
        let identity = match self {
            Self::Rsa { .. } | Self::Kms { .. } => self
                .certificate()
                .and_then(|c| c.key)
                .map(|key| key.modulus().to_vec())
                .unwrap_or_default(),
            Self::Random(secret)
            | Self::Text(secret)
            | Self::AccessKey { secret, .. }
            | Self::Password {
                password: secret, ..
            } => secret.expose().as_bytes().to_vec(),
        };
        text::hex(crypto::sha256(Zeroizing::new(identity).as_slice()))
    }
}

#[cfg(test)]
mod tests {
    use fedbridge_samples::{changed, ring_v1};
    use serde_json::Value;

    use super::*;
    use crate::keys::key_pair::KeyPair;

    #[test]
    fn rings_of_version_1_open_whole() {
        for name in [
            "saml-partner",
            "ticket",
            "handoff",
            "meeting",
            "broker",
            "iam-admin",
        ] {
            let stored = ring_v1(name);
            let ring = Ring::parse(&stored).unwrap();
            assert_eq!(
                serde_json::from_str::<Value>(&ring.to_json().unwrap()).unwrap(),
                serde_json::from_str::<Value>(&stored).unwrap()
            );
            assert!(ring.current().is_some() && !format!("{ring:?}").contains("throwaway"));
        }
        let ring = Ring::parse(&ring_v1("saml-partner")).unwrap();
        assert_eq!(
            ring.keys
                .iter()
                .filter(|key| KeyPair::new(&key.material).is_ok())
                .count(),
            3
        );
    }

    #[test]
    fn a_damaged_ring_is_reported_by_field_and_never_by_content() {
        let stored = ring_v1("handoff");
        for (from, to, named) in [
            (
                r#""state": "current""#,
                r#""state": "a-throwaway""#,
                "keys[1].state",
            ),
            (
                r#""state": "retired""#,
                r#""state": "current""#,
                "two current",
            ),
            (
                r#""by_hand": true"#,
                r#""by_hand": "a-throwaway""#,
                "keys[0].by_hand",
            ),
            (r#""by_hand""#, r#""unheard_of""#, "keys[0]"),
            (r#""id""#, "id", "line 5"),
            (r#""version": 1,"#, "", "`version` is missing"),
        ] {
            let message = Ring::parse(&changed(&stored, from, to))
                .unwrap_err()
                .to_string();
            assert!(
                message.contains(named) && !message.contains("throwaway"),
                "{message}"
            );
        }
        assert_eq!(
            Ring::parse(&format!("{stored}{}", " ".repeat(32 * 1024))),
            Err(RingError::TooLarge)
        );
        let mut doubled = Ring::parse(&stored).unwrap();
        doubled.keys.push(doubled.keys[0].clone());
        assert!(doubled.to_json().is_err());
    }
}
