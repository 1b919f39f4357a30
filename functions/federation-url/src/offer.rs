//! What terminals get here: temporary keys under an agency.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_protocol::identity::Member;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Refusal, text};
use fedbridge_shared::access::Decision;
use fedbridge_shared::sources::Source;
use fedbridge_shared::terminal::{Admission, Offer, Target};
use fedbridge_shared::{Context, Route};

use crate::broker::Broker;
use crate::login_link::name_in;

pub(crate) struct AgencyKeys(pub(crate) Arc<Broker>);

/// A target's account and agency. Either may hold a dot, so the target is their JSON in base64.
pub(crate) fn unpack(target: &str) -> Result<(Option<String>, String), Refusal> {
    let json = text::from_base64url(target).unwrap_or_default();
    serde_json::from_slice(&json).map_err(|_| Code::BadTicket.because("the ticket names no agency"))
}

#[async_trait]
impl Offer for AgencyKeys {
    const PURPOSES: [&'static str; 3] = ["agency-terminal", "agency-confirm", "agency-code"];
    const AUTHORIZE: Route = Route::AgencyAuthorize;
    const CALLBACK: Route = Route::FederationCallback;

    fn read_target(&self, params: &Params<'_>) -> Result<String, Refusal> {
        params.required("agency")?;
        let names = serde_json::json!([name_in(params, "account")?, name_in(params, "agency")?]);
        Ok(text::base64url(names.to_string()))
    }

    /// Whether the agency exists is told only to a user who has signed in.
    fn describe(&self, _: &Context, target: &str) -> Result<Target<'_>, Refusal> {
        let broker = self.0.own_settings()?;
        if !broker.gives_credentials {
            return Err(Code::NotFound.because("broker.credentials is not true"));
        }
        let (account, agency) = unpack(target)?;
        Ok(Target {
            parameters: vec![("account", account), ("agency", Some(agency))],
            required_acr: &broker.required_acr,
        })
    }

    fn could_admit(&self, _: &Context, target: &str, source: &Source) -> bool {
        unpack(target).is_ok_and(|(account, agency)| {
            self.0
                .could_admit(source, account.as_deref(), Some(&agency))
        })
    }

    async fn admit(
        &self,
        context: &Context,
        target: &str,
        member: &Member,
    ) -> Result<Admission, Refusal> {
        let (account, agency) = unpack(target)?;
        let access = self.0.access(context, member).await?;
        if let Decision::StepUp {
            acr_values,
            refusal,
        } = access.decide(account.as_deref(), &agency)?
        {
            return Ok(Admission::StepUp {
                acr_values,
                refusal,
            });
        }
        let groups = access.deciding_groups(Some((account.as_deref(), &agency)));
        Ok(Admission::Member(
            member.keeping(|group| groups.contains(group)),
        ))
    }
}
