//! Whether the keys that the settings name verify a token.

use fedbridge_protocol::identity::Token;
use fedbridge_shared::functions::AcsPost;
use fedbridge_shared::sources::TokenKeys;
use fedbridge_shared::{Parts, Runtime};

use crate::report::Report;

const NAME: &str = "signature";

pub(super) async fn check(
    report: &mut Report,
    runtime: &Runtime,
    token: &Token<'_>,
    keys: &TokenKeys,
) {
    let verifier = Parts::<AcsPost>::of(runtime).source_client();
    let outcome = verifier.verify(&runtime.context(), token, keys).await;
    let lacks_keys = outcome
        .as_ref()
        .is_err_and(|refusal| refusal.code.status() >= 500);
    match (keys, outcome) {
        (TokenKeys::Shared(_), Err(refusal)) if lacks_keys => report.not_tried(NAME, refusal),
        (_, Err(refusal)) if lacks_keys => {
            report.fail(NAME, refusal, "check issuer and jwks_url in the settings")
        }
        (TokenKeys::Shared(secret), outcome) => report.judge(
            NAME,
            outcome.map(|_| format!("the secret {secret} verifies it")),
            &format!("sign with HS256, and with the text of the secret {secret} as the key"),
        ),
        (_, outcome) => report.judge(
            NAME,
            outcome.map(|_| "a published key verifies it"),
            "sign with a key that the issuer publishes, and give its kid in the token's header",
        ),
    }
}
