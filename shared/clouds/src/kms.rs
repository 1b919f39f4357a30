//! RSA signing keys inside either cloud's KMS.

use fedbridge_protocol::crypto::{self, Hash, PublicKey};
use fedbridge_protocol::keys::KmsService;
use fedbridge_protocol::text;

use crate::aws::{AwsError, AwsKms};
use crate::deadline::Deadline;
use crate::huawei::{HuaweiError, HuaweiKms};

const ALGORITHM: &str = "RSASSA_PKCS1_V1_5_SHA_256";
/// From this length on, a message's digest is sent. Huawei's limit of 4096 may count the base64 text.
const RAW_BYTES: usize = 3072;
const DESCRIPTION: &str = "A SAML signing key. Change it only with `fedbridge keys`.";
const ORDER_TAG: &str = "fedbridge-order";
/// A key that awaits deletion is not billed, so the wait is the longest that both clouds allow.
pub const DELETION_DAYS: u32 = 30;

pub enum Kms {
    Aws(AwsKms),
    Huawei(HuaweiKms),
}

/// What a key is marked with as it is made.
pub struct Label<'a> {
    pub prefix: &'a str,
    pub app: &'a str,
    /// No other key has it.
    pub tag: &'a str,
}

#[derive(Debug, thiserror::Error)]
pub enum KmsError {
    #[error("AWS KMS: {0}")]
    Aws(#[from] AwsError),
    #[error("KMS: {0}")]
    Huawei(#[from] HuaweiError),
    #[error("the KMS's signature does not match the key's certificate")]
    WrongSignature,
}

impl KmsError {
    /// Whether the call surely changed nothing.
    pub fn had_no_effect(&self) -> bool {
        match self {
            Self::Aws(error) => matches!(
                error,
                AwsError::Refused {
                    status: 400..=407,
                    ..
                } | AwsError::NoRegion
                    | AwsError::NoCredentials
            ),
            Self::Huawei(error) => error.had_no_effect(),
            Self::WrongSignature => false,
        }
    }

    /// On AWS, a new key and the rights that follow its tags take a while to appear.
    pub fn may_be_too_early(&self) -> bool {
        let early = ["AccessDeniedException", "NotFoundException"];
        matches!(self, Self::Aws(AwsError::Refused { kind, .. }) if early.contains(&kind.as_str()))
    }
}

impl Label<'_> {
    fn alias(&self) -> String {
        format!("{}/{}/{}", self.prefix, self.app, self.tag)
    }
}

impl Kms {
    pub fn service(&self) -> KmsService {
        match self {
            Self::Aws(_) => KmsService::Aws,
            Self::Huawei(_) => KmsService::Huawei,
        }
    }

    pub fn preconnect(&self) -> crate::Connecting {
        match self {
            Self::Aws(kms) => kms.preconnect(),
            // It shares the host of CSMS, from which the ring is read first.
            Self::Huawei(_) => crate::Connecting::default(),
        }
    }

    /// Returns the key's ID.
    pub async fn create(
        &self,
        deadline: Deadline,
        bits: usize,
        label: &Label<'_>,
    ) -> Result<String, KmsError> {
        let spec = format!("RSA_{bits}");
        let tags = [
            ("fedbridge-prefix", label.prefix),
            ("fedbridge-app", label.app),
            (ORDER_TAG, label.tag),
        ];
        Ok(match self {
            Self::Aws(kms) => kms.create(deadline, &spec, DESCRIPTION, &tags).await?,
            Self::Huawei(kms) => {
                kms.create(deadline, &spec, DESCRIPTION, &label.alias())
                    .await?
            }
        })
    }

    /// The IDs of the keys that were made with this label.
    pub async fn find(
        &self,
        deadline: Deadline,
        label: &Label<'_>,
    ) -> Result<Vec<String>, KmsError> {
        Ok(match self {
            Self::Aws(kms) => kms.tagged(deadline, ORDER_TAG, label.tag).await?,
            Self::Huawei(kms) => kms.named(deadline, &label.alias()).await?,
        })
    }

    /// DER of a SubjectPublicKeyInfo, or from Huawei perhaps of a bare RSAPublicKey.
    pub async fn public_key(&self, deadline: Deadline, key: &str) -> Result<Vec<u8>, KmsError> {
        Ok(match self {
            Self::Aws(kms) => kms.public_key(deadline, key).await?,
            Self::Huawei(kms) => kms.public_key(deadline, key).await?,
        })
    }

    /// RSA PKCS #1 v1.5 with SHA-256. Only a signature that `public` verifies is returned.
    pub async fn sign(
        &self,
        deadline: Deadline,
        key: &str,
        public: &PublicKey,
        message: &[u8],
    ) -> Result<Vec<u8>, KmsError> {
        let (kind, sent) = if message.len() < RAW_BYTES {
            ("RAW", text::base64(message))
        } else {
            ("DIGEST", text::base64(crypto::sha256(message)))
        };
        let signature = match self {
            Self::Aws(kms) => kms.sign(deadline, key, ALGORITHM, kind, &sent).await?,
            Self::Huawei(kms) => kms.sign(deadline, key, ALGORITHM, kind, &sent).await?,
        };
        if !public.verifies(Hash::Sha256, message, &signature) {
            return Err(KmsError::WrongSignature);
        }
        Ok(signature)
    }

    /// It may be repeated. False if there is no such key.
    pub async fn schedule_deletion(&self, deadline: Deadline, key: &str) -> Result<bool, KmsError> {
        Ok(match self {
            Self::Aws(kms) => kms.schedule_deletion(deadline, key, DELETION_DAYS).await?,
            Self::Huawei(kms) => kms.schedule_deletion(deadline, key, DELETION_DAYS).await?,
        })
    }
}
