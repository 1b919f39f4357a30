//! The routes of every function that is on, in one router.

use fedbridge_acs_post::AcsPost;
use fedbridge_customer::Customer;
use fedbridge_federation_token::FederationToken;
use fedbridge_federation_url::FederationUrl;
use fedbridge_meeting_signature::MeetingSignature;
use fedbridge_saml_login::SamlLogin;
use fedbridge_shared::{Router, Runtime};

use crate::release::RELEASE;
use crate::settings_file::for_functions;

pub(crate) fn router(runtime: &Runtime) -> Router {
    Router::new(runtime)
        .with(runtime, SamlLogin::new)
        .with(runtime, AcsPost::new)
        .with(runtime, MeetingSignature::new)
        .with(runtime, FederationUrl::new)
        .with(runtime, FederationToken::new)
        .with(runtime, Customer::new)
        .fingerprinted(for_functions::fingerprint(&runtime.settings).ok(), RELEASE)
}
