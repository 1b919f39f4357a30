//! Which deployment the secrets under one prefix belong to. A copy of the settings for staging reaches the same secrets,
//! and only this record tells the two apart.

use fedbridge_protocol::keys::{Key, Material, Ring, Secret, State};
use fedbridge_protocol::{Code, Refusal, crypto, text};
use serde::{Deserialize, Serialize};

use crate::rotator::Rotator;

const VERSION: u64 = 1;

/// Stored as JSON text in a ring of its own. Users store it, so any change needs a new `VERSION`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Owner {
    version: u64,
    /// Random. It stays when the domain changes.
    pub id: String,
    /// Absent until AWS has given the deployment an address.
    pub public_url: Option<String>,
}

/// What the record means for these settings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ownership {
    Ours(Owner),
    /// There is no record, or it has no address yet.
    Unrecorded,
    /// The secrets belong to the deployment at this address.
    Foreign(String),
}

impl Owner {
    pub async fn read(rotator: &Rotator<'_>) -> Result<Option<Self>, Refusal> {
        match rotator.read(&Secret::Owner).await? {
            Some(ring) => Self::in_ring(rotator, &ring),
            None => Ok(None),
        }
    }

    /// Records the address, and keeps the ID. It fails if the record names another address than `over`, so that of two
    /// deployments that start at once only one gets the prefix. Only commands call it.
    pub async fn record(
        rotator: &Rotator<'_>,
        public_url: Option<&str>,
        over: Option<&str>,
    ) -> Result<Self, Refusal> {
        let change = |ring: &mut Ring| {
            let mut owner = Self::in_ring(rotator, ring)?.unwrap_or_else(|| Self {
                version: VERSION,
                id: text::hex(crypto::random::<8>()),
                public_url: None,
            });
            match owner.public_url.as_deref() {
                Some(known) if Some(known) == public_url => return Ok(owner),
                Some(known) if Some(known) != over => {
                    return Err(Code::Misconfigured.because(foreign(rotator, known)));
                }
                _ => owner.public_url = public_url.map(String::from),
            }
            let material = Material::Text(serde_json::json!(owner).to_string().into());
            if ring.current().is_none_or(|key| key.material != material) {
                ring.keys = vec![Key::new(State::Current, material, rotator.now())];
            }
            Ok(owner)
        };
        rotator
            .rings
            .update(rotator.deadline, &Secret::Owner, change)
            .await
    }

    fn in_ring(rotator: &Rotator<'_>, ring: &Ring) -> Result<Option<Self>, Refusal> {
        let Some(key) = ring.current() else {
            return Ok(None);
        };
        match serde_json::from_str(key.material.text().unwrap_or_default()) {
            Ok(
                owner @ Self {
                    version: VERSION, ..
                },
            ) => Ok(Some(owner)),
            _ => Err(Code::Misconfigured.because(format!(
                "{} is not a record that this release can read; upgrade fedbridge, or restore an \
                 earlier version of it",
                rotator.rings.locate(&Secret::Owner)
            ))),
        }
    }
}

impl Ownership {
    pub async fn read(rotator: &Rotator<'_>) -> Result<Self, Refusal> {
        Ok(Self::of(
            Owner::read(rotator).await?,
            rotator.settings.public_url.as_deref(),
        ))
    }

    fn of(owner: Option<Owner>, public_url: Option<&str>) -> Self {
        let Some(owner) = owner else {
            return Self::Unrecorded;
        };
        match (owner.public_url.as_deref(), public_url) {
            (None, Some(_)) => Self::Unrecorded,
            (theirs, ours) if theirs == ours => Self::Ours(owner),
            // Settings need not repeat the address that AWS gave.
            (Some(theirs), None) if is_given_by_aws(theirs) => Self::Ours(owner),
            (theirs, _) => Self::Foreign(theirs.unwrap_or_default().to_owned()),
        }
    }
}

/// Whether it is the address of an API in AWS's gateway, and not a domain of the operator's.
pub fn is_given_by_aws(url: &str) -> bool {
    url.contains(".execute-api.")
}

/// What to tell someone whose settings reach the secrets of the deployment at `theirs`.
pub fn foreign(rotator: &Rotator<'_>, theirs: &str) -> String {
    let settings = rotator.settings;
    format!(
        "the keys under the prefix {} belong to the deployment at {theirs}, and these settings \
         are for {}. A second deployment needs a secrets.prefix of its own. If this is that \
         deployment at a new domain, run `fedbridge keys adopt --from {theirs}`",
        settings.secrets.prefix,
        settings.public_url.as_deref().unwrap_or("no public_url"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_decides_whose_the_secrets_are() {
        let (ours, other) = (Some("https://sso.test"), Some("https://staging.test"));
        let from_aws = Some("https://a1.execute-api.eu-west-1.amazonaws.com");
        for (recorded, in_settings, expected) in [
            (ours, ours, "ours"),
            (ours, other, "foreign"),
            (ours, None, "foreign"),
            (from_aws, None, "ours"),
            (from_aws, other, "foreign"),
            (None, None, "ours"),
            (None, ours, "unrecorded"),
        ] {
            let owner = Owner {
                version: VERSION,
                id: "1".into(),
                public_url: recorded.map(String::from),
            };
            let found = match Ownership::of(Some(owner), in_settings) {
                Ownership::Ours(_) => "ours",
                Ownership::Unrecorded => "unrecorded",
                Ownership::Foreign(_) => "foreign",
            };
            assert_eq!(found, expected, "{recorded:?} {in_settings:?}");
        }
    }
}
