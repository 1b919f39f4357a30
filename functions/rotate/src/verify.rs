//! Tries a credential at Huawei before it is stored, or when the operator asks.

use fedbridge_shared::keys::{Key, Material, Secret};
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::huawei::IamUser;

use crate::{Error, broker, meeting};

/// False if this kind of secret cannot be tried. A password is sent once at most.
pub async fn verify(call: &Call<'_>, secret: &Secret, key: &Key) -> Result<bool, Error> {
    match (secret, &key.material) {
        (Secret::Meeting, material) => drop(meeting::sign_in(call, material).await?),
        (Secret::Broker | Secret::IamAdmin, Material::AccessKey { .. }) => drop(broker::show(call, key).await?),
        (Secret::Broker | Secret::IamAdmin, _) => IamUser::default().sign_in(call, key).await?,
        _ => return Ok(false),
    }
    Ok(true)
}
