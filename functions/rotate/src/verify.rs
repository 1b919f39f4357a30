//! Tries a credential at Huawei before it is stored, or when the operator asks.

use fedbridge_protocol::keys::{Key, Material, Secret};

use crate::error::Error;
use crate::rotator::Rotator;
use crate::{access_key, meeting};

/// A secret that is neither Huawei's nor in a KMS cannot be tried, and passes. A password is sent once at most.
pub async fn verify(rotator: &Rotator<'_>, secret: &Secret, key: &Key) -> Result<(), Error> {
    match (secret, &key.material) {
        (Secret::Meeting, material) => {
            meeting::try_key(rotator, material).await?;
        }
        (_, Material::AccessKey { .. }) if secret.is_iam_user() => {
            access_key::owner(rotator, key).await?;
        }
        _ if secret.is_iam_user() => {
            rotator
                .iam_user()
                .with_key(key, rotator.deadline)
                .sign_in()
                .await?
        }
        _ => rotator.require_in_kms(key).await?,
    }
    Ok(())
}
