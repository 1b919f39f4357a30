//! Verifies a token under a secret that a site shares with us.

use fedbridge_protocol::identity::{Token, VerifiedClaims, near_miss};
use fedbridge_protocol::keys::{Ring, Secret};
use fedbridge_protocol::limits::HMAC_SECRET_BYTES;
use fedbridge_protocol::{Code, Refusal, Timestamp};

/// The refusal's detail names the site's mistake, where it is a known one.
pub(super) fn verify_with_ring(
    token: &Token<'_>,
    name: &Secret,
    ring: &Ring,
    now: Timestamp,
) -> Result<VerifiedClaims, Refusal> {
    let accepted = ring
        .accepted(now)
        .filter(|secret| secret.len() >= HMAC_SECRET_BYTES);
    if let Some(claims) = token.verify_with_secrets(accepted)? {
        return Ok(claims);
    }
    let all = ring.keys.iter().filter_map(|key| key.material.text());
    let cause = if token.verify_with_secrets(all)?.is_some() {
        "the site signs with a value that is no longer accepted"
    } else {
        let mistake = ring
            .accepted(now)
            .find_map(|secret| near_miss(token, secret));
        mistake.unwrap_or("the site has another secret, or the token was changed")
    };
    Err(Code::BadToken.because(format!(
        "the secret {name} does not verify the token's signature: {cause}"
    )))
}
