//! What one run or one command works with.

use std::time::Duration;

use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::iam::IamUser;
use fedbridge_clouds::kms::Kms;
use fedbridge_protocol::keys::{Key, KmsService, Material, Ring, Secret};
use fedbridge_protocol::{Refusal, Timestamp};
use fedbridge_shared::log::{Audit, Event};
use fedbridge_shared::secrets::RingStore;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::signers::SignerError;
use fedbridge_shared::{Clients, Runtime};

use crate::error::Error;
use crate::plan::Planner;

/// How long one run may take. [`LEASE`](crate::plan::LEASE) must be longer.
pub const RUN_TIME: Duration = Duration::from_secs(280);

pub struct Rotator<'a> {
    pub settings: &'a Settings,
    pub rings: &'a RingStore,
    pub clients: &'a Clients,
    pub deadline: Deadline,
    /// Absent for a command, which prints the results itself.
    pub audit: Option<&'a Audit>,
}

impl<'a> Rotator<'a> {
    /// For a command. Its time starts now.
    pub fn new(runtime: &'a Runtime) -> Self {
        Self {
            settings: &runtime.settings,
            rings: &runtime.rings,
            clients: &runtime.clients,
            deadline: Deadline::after(RUN_TIME),
            audit: None,
        }
    }

    pub fn now(&self) -> Timestamp {
        self.clients.clock.now()
    }

    /// `None` if the secret does not exist.
    pub async fn read(&self, secret: &Secret) -> Result<Option<Ring>, Refusal> {
        self.rings.read(self.deadline, secret).await
    }

    pub async fn current_key(&self, secret: &Secret) -> Result<Option<Key>, Refusal> {
        let ring = self.read(secret).await?.unwrap_or_default();
        Ok(ring.current().cloned())
    }

    /// The keys that `is_sought` picks in the other secrets of this one's kind, with the secret that holds each.
    pub async fn keys_elsewhere(
        &self,
        own: &Secret,
        is_sought: impl Fn(&Key) -> bool,
    ) -> Result<Vec<(Secret, Key)>, Refusal> {
        let is_signing = |secret: &Secret| matches!(secret, Secret::Saml(_));
        let mut others = self.settings.secrets_in_use();
        others.retain(|other| {
            other != own
                && is_signing(other) == is_signing(own)
                && other.is_iam_user() == own.is_iam_user()
        });
        let mut found = Vec::new();
        for other in others {
            let ring = self.read(&other).await?.unwrap_or_default();
            found.extend(
                ring.keys
                    .into_iter()
                    .filter(&is_sought)
                    .map(|key| (other.clone(), key)),
            );
        }
        Ok(found)
    }

    pub fn iam_user(&self) -> IamUser {
        IamUser::new(self.clients.iam.clone())
    }

    pub(crate) fn kms(&self, service: KmsService) -> Result<&'a Kms, Error> {
        match self.clients.kms_of(service) {
            Some(kms) => Ok(kms),
            None => Err(Error::Stopped(SignerError::OtherKms(service).to_string())),
        }
    }

    /// Fails if the key should be in a KMS, and that does not show the public key of its certificate.
    pub async fn require_in_kms(&self, key: &Key) -> Result<(), Error> {
        let Material::Kms {
            service, key_id, ..
        } = &key.material
        else {
            return Ok(());
        };
        let der = self
            .kms(*service)?
            .public_key(self.deadline, key_id)
            .await?;
        match key
            .material
            .certificate()
            .and_then(|certificate| certificate.key)
        {
            Some(public) if public.is_in(&der) => Ok(()),
            _ => Err(Error::Stopped(format!(
                "{key_id} in {service} does not match the certificate of key {}",
                key.id
            ))),
        }
    }

    pub(crate) async fn update<T>(
        &self,
        secret: &Secret,
        change: impl FnMut(&mut Ring) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.rings.update(self.deadline, secret, change).await
    }

    /// Whether rotation itself can give IAM this secret's certificates.
    pub async fn can_upload(&self, secret: &Secret) -> Result<bool, Error> {
        let Secret::Saml(app) = secret else {
            return Ok(false);
        };
        if !self.settings.uses(secret) || self.settings.app(app)?.profile.iam().is_none() {
            return Ok(false);
        }
        Ok(self.current_key(&Secret::IamAdmin).await?.is_some())
    }

    pub(crate) fn planner(&self, can_upload: bool, force: bool) -> Planner<'a> {
        Planner {
            settings: self.settings,
            now: self.now(),
            can_upload,
            force,
        }
    }

    pub(crate) fn log(&self, event: Event<'_>) {
        if let Some(audit) = self.audit {
            audit.log(event);
        }
    }
}
