//! Huawei's failures: its code and request ID for the log, with the likely cure, and our own code for the caller.

use fedbridge_protocol::text::loggable;
use fedbridge_protocol::{Code, Refusal};
use serde_json::Value;

use crate::http::{HttpError, HttpResponse};

#[derive(Clone, Debug, thiserror::Error)]
pub enum HuaweiError {
    #[error("Huawei's {operation}: {error}")]
    Http {
        operation: &'static str,
        error: HttpError,
    },
    #[error(
        "Huawei's {operation} answered {status} with code {code} (request {request_id}); {cure}{}",
        origin(key_variables)
    )]
    Refused {
        operation: &'static str,
        status: u16,
        code: String,
        request_id: String,
        cure: &'static str,
        /// The variables that held the key, if the key may be at fault.
        key_variables: &'static [&'static str],
    },
    #[error("Huawei's {operation} answered without a usable {part}")]
    Incomplete {
        operation: &'static str,
        part: &'static str,
    },
    #[error(transparent)]
    Setup(#[from] SetupError),
}

/// What must be there before any call can be made.
#[derive(Clone, Debug, thiserror::Error)]
pub enum SetupError {
    #[error(
        "no Huawei credentials: give the function an agency; in a terminal, set HW_ACCESS_KEY and \
         HW_SECRET_KEY"
    )]
    NoCredentials,
    #[error("the metadata service gave no keys: {0}; see that this server or pod has an agency")]
    Instance(String),
    #[error("no Huawei project: set secrets.project_id")]
    NoProject,
    #[error("huawei.account_id is not set")]
    NoAccount,
    #[error("the secret holds neither an access key nor a password")]
    NotACredential,
}

impl HuaweiError {
    pub(super) fn refused(operation: &'static str, response: &HttpResponse) -> Self {
        let json = response.json();
        let field = |pointers: &[&str]| {
            pointers
                .iter()
                .find_map(|pointer| json.pointer(pointer).and_then(Value::as_str))
        };
        let code = loggable(field(&[
            "/error_code",
            "/errorCode",
            "/error/error_code",
            "/error/code",
        ]));
        let message = field(&[
            "/error_msg",
            "/errorMsg",
            "/error/error_msg",
            "/error/message",
        ])
        .unwrap_or_default();
        Self::Refused {
            operation,
            status: response.status,
            cure: cure(operation, response.status, &code, &message.to_lowercase()),
            request_id: loggable(response.header("x-request-id").or(field(&["/request_id"]))),
            code,
            key_variables: &[],
        }
    }

    pub(super) fn signed_with(mut self, variables: &'static [&'static str]) -> Self {
        if let Self::Refused {
            status: 401 | 403,
            key_variables,
            ..
        } = &mut self
        {
            *key_variables = variables;
        }
        self
    }

    pub fn status(&self) -> Option<u16> {
        if let Self::Refused { status, .. } = self {
            Some(*status)
        } else {
            None
        }
    }

    pub fn has_code(&self, codes: &[&str]) -> bool {
        matches!(self, Self::Refused { code, .. } if codes.contains(&code.as_str()))
    }

    /// Whether the call surely changed nothing.
    pub fn had_no_effect(&self) -> bool {
        match self {
            Self::Setup(_) => true,
            // 408 and 499 are a gateway's time-outs, after which the service may have gone on.
            Self::Refused { status, .. } => matches!(status, 400..=407 | 409..=498),
            Self::Http { error, .. } => {
                matches!(error, HttpError::Connect(_) | HttpError::Unsendable(_))
            }
            Self::Incomplete { .. } => false,
        }
    }

    /// Whether the service itself answered with a failure. After a gateway's, or none, it may still be at work.
    pub fn has_ended(&self) -> bool {
        matches!(self.status(), Some(500 | 503))
    }

    pub(super) fn is_locked_out(&self) -> bool {
        matches!(self, Self::Refused { cure: LOCKED, .. })
    }
}

impl From<HuaweiError> for Refusal {
    fn from(error: HuaweiError) -> Self {
        let code = match &error {
            HuaweiError::Http {
                error: HttpError::Timeout,
                ..
            } => Code::HuaweiTimeout,
            HuaweiError::Refused { status: 429, .. } => Code::HuaweiThrottled,
            HuaweiError::Refused {
                status: 200..=299 | 400..=499,
                ..
            } => Code::HuaweiRefused,
            HuaweiError::Setup(_) => Code::Misconfigured,
            _ => Code::HuaweiUnavailable,
        };
        code.because(error.to_string())
    }
}

fn origin(variables: &[&str]) -> String {
    match variables {
        [] => String::new(),
        _ => format!(". The key came from {}", variables.join(", ")),
    }
}

const LOCKED: &str = "the user is locked; wait, or unlock it in IAM";

/// The gateway gives one code for a wrong signature, a stale date and an unknown key, so the message must be read.
fn cure(operation: &str, status: u16, code: &str, message: &str) -> &'static str {
    // A signature failure goes on to repeat the whole request, in which any word may occur.
    let says = |word| {
        message
            .split("canonical")
            .next()
            .unwrap_or_default()
            .contains(word)
    };
    match (operation, status, code) {
        (_, 429, _) => "it is throttling; lower the rate or ask for a higher quota",
        (_, 500.., _) => "the fault is on Huawei's side; try again later",
        (_, 300..=399, _) => "a redirect is never followed; check the URL in the settings",
        (_, _, "APIGW.0301") if says("expired") && says("signature") => {
            "this machine's clock is more than 15 minutes off"
        }
        (_, _, "APIGW.0301" | "IAM.1105" | "IAM.1107") => {
            "the access key or token is wrong, disabled or deleted, or the clock is off"
        }
        (_, _, "IAM.0061") => LOCKED,
        ("password sign-in", 401, _) if says("locked") => LOCKED,
        ("password sign-in", ..) => {
            "check the user name, the password and huawei.account_name; then run `fedbridge keys \
             set` again"
        }
        (_, _, "IAM.0081" | "IAM.0082") => "the IAM user is disabled, or lacks programmatic access",
        ("agency list", 403, _) => {
            "the user lacks iam:agencies:listAgencies; grant it, or set broker.agencies"
        }
        ("securitytokens", 403, _) => {
            "the user may not assume this agency, or it is unknown, expired or does not trust this \
             account; it must be made in IAM's old console, since a trust agency is not found"
        }
        ("securitytokens", 400 | 404, _) => {
            "the agency is unknown; check its name and huawei.account_id, and that it was made in \
             IAM's old console"
        }
        ("federation token", 413, _) | ("federation token", _, "IAM.1101") => {
            "the assertion is over 32 KB; send fewer groups with released_groups"
        }
        ("federation token", ..) => {
            "check idp_id, token_metadata, the mapping rules, the clock, and that IAM has our \
             current metadata in a provider that was made in its old console"
        }
        ("metadata query" | "metadata import", 404, _) => {
            "IAM has no such identity provider; check idp_id, and that it was made in IAM's old \
             console"
        }
        ("access key creation" | "access key change" | "access key list", 403, _) => {
            "the user may not manage its own keys: turn IAM's \"Access key protection\" off, or \
             set rotation.broker_days = 0; and if API calls are allowed only from listed \
             addresses, give rotate a fixed one"
        }
        (_, _, "CBC.0150" | "CBC.0156") => {
            "the partner account is on another of Huawei's sites; check huawei.site"
        }
        (_, _, "CBC.0151") => {
            "the user of partner-api lacks the right in Partner Center, or this kind of partner \
             may not make the call"
        }
        (_, _, "CBC.99005035") => "a test partner account cannot create customers",
        ("customer creation", _, "CBC.0100") => {
            "check account_type, domain_area and the claim bp_id"
        }
        ("scoped token", 400..=404, _) => {
            "the scope is unknown, or the user's groups have no role in it"
        }
        ("appauth", 412 | 423, _) => "the Meeting account is disabled or locked",
        ("appauth", ..) => "check meeting.app_id, meeting.mode, the secret meeting and the clock",
        (_, 401, _) => "the credentials are wrong or expired",
        (_, 403, _) => {
            "the user or agency lacks the permission for this call, or the account allows calls \
             only from listed addresses"
        }
        _ if says("aksknumexceed") => "the user already has two access keys",
        _ => "look the code up in Huawei's reference",
    }
}
