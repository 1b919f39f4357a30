//! Refusals, and the stable codes that callers see.

use std::fmt;

/// Why a request was not served. The caller gets the code; the log gets the detail.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Refusal {
    pub code: Code,
    /// Names the value at fault. It never holds a key, token, ticket or assertion.
    pub detail: String,
    /// The detail concerns only the caller's own input, so a JSON answer repeats it.
    pub is_public: bool,
    /// Who is signed in, as their own page names them. It is neither logged nor put in JSON.
    pub user: Option<String>,
    pub cause: Option<Cause>,
    /// The user's own choices that are spelt like the one refused. Only their terminal is told.
    pub near: Vec<String>,
}

/// What is known beyond the code, and changes what a page advises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The site's clock and ours differ, so no second try can work.
    Clock,
    NoCookies,
    /// The program that began the sign-in has stopped waiting.
    TerminalGone,
}

impl Refusal {
    pub fn caused_by(self, cause: Cause) -> Self {
        Self {
            cause: Some(cause),
            ..self
        }
    }

    pub fn of_user(self, user: String) -> Self {
        Self {
            user: Some(user),
            ..self
        }
    }
}

macro_rules! codes {
    ($($variant:ident $name:literal $status:literal $message:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($variant,)* }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn status(self) -> u16 {
                match self { $(Self::$variant => $status,)* }
            }

            /// For a JSON answer. Pages have words of their own.
            pub fn message(self) -> &'static str {
                match self { $(Self::$variant => $message,)* }
            }
        }
    };
}

codes! {
    NotFound "not_found" 404 "There is nothing at this address.",
    UnknownApp "unknown_app" 404 "No application of that name is set up for this.",
    MethodNotAllowed "method_not_allowed" 405 "This address does not take that method.",
    TooLarge "too_large" 413 "The request is too large.",
    BadRequest "bad_request" 400 "The request is incomplete or malformed.",
    RepeatedParameter "repeated_parameter" 400 "A parameter was sent more than once.",
    OriginNotAllowed "origin_not_allowed" 403 "Pages on that site may not call this route.",
    BadService "bad_service" 400 "The destination is not a Huawei Cloud console address.",

    BadEncoding "bad_encoding" 400 "The SAML message could not be decoded.",
    BadXml "bad_xml" 400 "The SAML message is not well-formed XML.",
    DoctypeRefused "doctype_refused" 400 "A SAML message may not have a DOCTYPE.",
    BadSamlRequest "bad_saml_request" 400 "The message is not a valid SAML 2.0 request.",
    RelayStateTooLong "relay_state_too_long" 400 "The RelayState is longer than 2 KiB.",
    UnsignedRequest "unsigned_request" 403 "The request must be signed.",
    UnsupportedAlgorithm "unsupported_algorithm" 400
        "The request's signature algorithm is not accepted. Set the service provider to sign with \
         RSA-SHA256 and to digest with SHA-256; SHA-1 is refused.",
    BadSignature "bad_signature" 403 "The request's signature is not valid.",
    WrongIssuer "wrong_issuer" 403 "The request comes from another service provider.",
    WrongDestination "wrong_destination" 403 "The request was meant for another address.",
    StaleRequest "stale_request" 400 "The request is too old, or a clock is wrong.",
    UnknownAcs "unknown_acs" 403 "The request asks for an answer at an unregistered address.",
    UnsupportedBinding "unsupported_binding" 400
        "The request must ask for its answer by HTTP-POST.",

    BadTicket "bad_ticket" 400 "This sign-in link is damaged or was not made here.",
    ExpiredTicket "expired_ticket" 400 "This sign-in took too long.",
    Replayed "replayed" 409 "This sign-in has already been used.",
    WrongBrowser "wrong_browser" 403
        "This sign-in is already finished, was started in another browser, or cookies are blocked.",
    BadVerifier "bad_verifier" 403 "The code belongs to another terminal sign-in.",

    MissingToken "missing_token" 401 "A token is required.",
    BadToken "bad_token" 401 "The token is not valid here.",
    ExpiredToken "expired_token" 401 "The token has expired or is not valid yet.",
    InsufficientScope "insufficient_scope" 403 "The token's scope does not cover this route.",
    LoginDeclined "login_declined" 403 "You were not signed in.",
    BadUser "bad_user" 403 "Your account's ID cannot be used for this.",
    NotPermitted "not_permitted" 403 "Your account has no access to this.",
    AgencyNotPermitted "agency_not_permitted" 403 "Your account may not use that agency.",
    BrowserNeeded "browser_needed" 403 "That agency needs a new sign-in in the browser.",
    TooManyGroups "too_many_groups" 400 "Your account has too many groups for this sign-in.",
    BadDuration "bad_duration" 400 "The duration is out of range.",

    AccountNameTaken "account_name_taken" 409 "Another Huawei Cloud account has that name.",
    CustomerNotFound "customer_not_found" 409
        "You are linked to a Huawei Cloud account that could not be found.",
    CustomerPending "customer_pending" 503
        "Huawei Cloud is still linking your account. Try again shortly.",
    Misconfigured "misconfigured" 500 "This service is not set up correctly.",
    SecretMissing "secret_missing" 500 "This service lacks a key that it needs.",
    SecretStoreUnavailable "secret_store_unavailable" 503
        "The key store cannot be reached. Try again shortly.",
    ReplayStoreUnavailable "replay_store_unavailable" 503
        "The sign-in could not be recorded. Try again shortly.",
    SignerUnavailable "signer_unavailable" 503 "The answer could not be signed. Try again shortly.",
    Busy "busy" 503 "Too many requests are waiting. Try again shortly.",
    LoginUnavailable "login_unavailable" 502 "The sign-in service did not answer properly.",
    HuaweiUnavailable "huawei_unavailable" 502
        "Huawei Cloud did not answer properly. Try again shortly.",
    HuaweiTimeout "huawei_timeout" 504 "Huawei Cloud did not answer in time.",
    HuaweiThrottled "huawei_throttled" 503 "Huawei Cloud is limiting requests. Try again shortly.",
    HuaweiRefused "huawei_refused" 502 "Huawei Cloud refused this service's request.",
    BindNotDelivered "bind_not_delivered" 502
        "Huawei Cloud's notice could not be passed on. Reload this page to try again.",
}

impl Code {
    pub fn because(self, detail: impl Into<String>) -> Refusal {
        Refusal {
            code: self,
            detail: detail.into(),
            is_public: false,
            user: None,
            cause: None,
            near: Vec::new(),
        }
    }

    /// Like [`Code::because`], for a detail that the caller may read too.
    pub fn public(self, detail: impl Into<String>) -> Refusal {
        Refusal {
            code: self,
            detail: detail.into(),
            is_public: true,
            user: None,
            cause: None,
            near: Vec::new(),
        }
    }
}

/// Outside text for a message: quoted, escaped and cut short.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: String = self.0.chars().take(200).collect();
        write!(
            f,
            "{shown:?}{}",
            if shown.len() < self.0.len() {
                "…"
            } else {
                ""
            }
        )
    }
}
