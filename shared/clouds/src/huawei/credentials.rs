//! What proves a request to Huawei Cloud.

use fedbridge_protocol::keys::Hidden;

#[derive(Clone, Debug)]
pub enum Credentials {
    AccessKey {
        access: String,
        secret: Hidden,
        security_token: Option<Hidden>,
        /// The variables that it came from, if it did.
        variables: &'static [&'static str],
    },
    /// An IAM token.
    Token(Hidden),
    /// The request carries its own proof.
    None,
}
