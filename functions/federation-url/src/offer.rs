//! What terminals get here: temporary keys under an agency, or a login.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_protocol::identity::Member;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::access::{Access, Decision, Target};
use fedbridge_shared::sources::Source;
use fedbridge_shared::spelling::near_names;
use fedbridge_shared::terminal::{Admission, Offer, Subject};
use fedbridge_shared::{Context, Route};

use crate::broker::Broker;
use crate::login_link::name_in;

const LOGIN: &str = "login-";
/// A login keeps all of a user's groups up to this size, so that a rule added later counts. Its code travels in a URL.
const ALL_GROUPS_BYTES: usize = 1000;

pub(crate) struct AgencyKeys(pub(crate) Arc<Broker>);

pub(crate) enum Asked {
    Keys(Target),
    /// With the length that the user is shown.
    Login(i64),
}

impl Asked {
    /// An account or an agency may hold a dot, so their form is JSON in base64.
    pub(crate) fn unpack(target: &str) -> Result<Self, Refusal> {
        let keys = || {
            let (account, agency) = serde_json::from_slice(&text::from_base64url(target)?).ok()?;
            Some(Self::Keys(Target { agency, account }))
        };
        let asked = match target.strip_prefix(LOGIN) {
            Some(seconds) => seconds
                .parse::<u16>()
                .ok()
                .map(|seconds| Self::Login(seconds.into())),
            None => keys(),
        };
        asked.ok_or_else(|| Code::BadTicket.because("the ticket names no agency"))
    }
}

#[async_trait]
impl Offer for AgencyKeys {
    const PURPOSES: [&'static str; 3] = ["agency-terminal", "agency-confirm", "agency-code"];
    const AUTHORIZE: Route = Route::AgencyAuthorize;
    const CALLBACK: Route = Route::FederationCallback;

    fn read_target(&self, params: &Params<'_>) -> Result<String, Refusal> {
        if params.optional("agency")?.is_none() && params.optional("login")?.is_some() {
            let seconds = self.0.own_settings()?.terminal_seconds.unwrap_or(0);
            return Ok(format!("{LOGIN}{seconds}"));
        }
        params.required("agency")?;
        let names = serde_json::json!([name_in(params, "account")?, name_in(params, "agency")?]);
        Ok(text::base64url(names.to_string()))
    }

    /// Whether the agency exists is told only to a user who has signed in.
    fn describe(&self, _: &Context, target: &str) -> Result<Subject<'_>, Refusal> {
        let required_acr = &self.0.giving_keys()?.required_acr;
        let (parameters, login_seconds) = match Asked::unpack(target)? {
            Asked::Keys(Target { agency, account }) => {
                (vec![("account", account), ("agency", Some(agency))], None)
            }
            Asked::Login(seconds) => (
                vec![
                    ("login", Some("1".into())),
                    ("account", None),
                    ("agency", None),
                ],
                Some(seconds),
            ),
        };
        Ok(Subject {
            parameters,
            required_acr,
            login_seconds,
        })
    }

    fn could_admit(&self, _: &Context, target: &str, source: &Source) -> bool {
        match Asked::unpack(target) {
            Ok(Asked::Keys(target)) => {
                self.0
                    .could_admit(source, target.account.as_deref(), Some(&target.agency))
            }
            Ok(Asked::Login(_)) => self.0.could_admit(source, None, None),
            Err(_) => false,
        }
    }

    async fn admit(
        &self,
        context: &Context,
        target: &str,
        member: &Member,
    ) -> Result<Admission, Refusal> {
        let access = self.0.access(context, member).await?;
        match Asked::unpack(target)? {
            Asked::Keys(target) => admit_to(&access, &target),
            Asked::Login(_) => admit_login(&access),
        }
    }
}

fn admit_to(access: &Access<'_>, target: &Target) -> Result<Admission, Refusal> {
    let (account, agency) = (target.account.as_deref(), target.agency.as_str());
    match access.decide(account, agency) {
        Ok(Decision::StepUp {
            acr_values,
            refusal,
        }) => Ok(Admission::StepUp {
            acr_values,
            refusal,
        }),
        Ok(Decision::Permit(_)) => {
            let groups = access.deciding_groups(Some((account, agency)));
            Ok(Admission::Member(
                access.member().keeping(|group| groups.contains(group)),
            ))
        }
        Err(refusal) => {
            let own = access.targets().into_iter().map(|(own, _)| own.to_string());
            Err(Refusal {
                near: near_names(&target.to_string(), own),
                ..refusal
            })
        }
    }
}

fn admit_login(access: &Access<'_>) -> Result<Admission, Refusal> {
    let member = access.member();
    if access.choices().is_empty() {
        return Err(Code::NotPermitted.because(format!(
            "the user has no agency; {}",
            member.describe_groups()
        )));
    }
    let bytes: usize = member.groups().iter().map(|group| group.len() + 3).sum();
    let groups = access.deciding_groups(None);
    Ok(Admission::Member(member.keeping(|group| {
        bytes <= ALL_GROUPS_BYTES || groups.contains(group)
    })))
}
