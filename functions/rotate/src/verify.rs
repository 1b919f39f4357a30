//! Tries a credential at Huawei before it is stored, or when the operator asks.

use fedbridge_clouds::huawei::Credentials;
use fedbridge_clouds::huawei::iam::account_of;
use fedbridge_protocol::Code;
use fedbridge_protocol::keys::{Hidden, Key, Material, Secret};

use crate::error::Error;
use crate::rotator::Rotator;
use crate::{access_key, meeting};

/// A secret that is neither Huawei's nor in a KMS cannot be tried, and passes. A password is sent once at most.
pub async fn verify(rotator: &Rotator<'_>, secret: &Secret, key: &Key) -> Result<(), Error> {
    match (secret, &key.material) {
        (Secret::Meeting, material) => {
            meeting::try_key(rotator, material).await?;
        }
        (
            _,
            Material::AccessKey {
                access,
                secret: secret_key,
            },
        ) if secret.is_iam_user() => {
            if let Err(error) = access_key::owner(rotator, key).await {
                require_our_account(rotator, access, secret_key).await?;
                return Err(error.into());
            }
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

/// Huawei refuses a good key beside another account's ID just as it does a wrong key.
async fn require_our_account(
    rotator: &Rotator<'_>,
    access: &str,
    secret: &Hidden,
) -> Result<(), Error> {
    let iam = &rotator.clients.iam;
    let credentials = Credentials::AccessKey {
        access: access.to_owned(),
        secret: secret.clone(),
        security_token: None,
        variables: &[],
    };
    let setting = match rotator.settings.huawei.account_id {
        Some(_) => "huawei.account_id",
        None => "the app's bp_id",
    };
    match (
        account_of(&iam.http, &credentials, &iam.url, rotator.deadline).await,
        &iam.account_id,
    ) {
        (Ok((name, id)), Some(ours)) if id != *ours => {
            let problem = format!(
                "the key works, but is of the account {name} ({id}), and {setting} is {ours}; \
                 correct one of them"
            );
            Err(Code::Misconfigured.because(problem).into())
        }
        _ => Ok(()),
    }
}
