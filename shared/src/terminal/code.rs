//! The terminal's last step: it redeems the code that the browser brought it.

use fedbridge_protocol::identity::Member;
use fedbridge_protocol::ticket::Sealed;
use fedbridge_protocol::{Code, Refusal, crypto, text};
use futures_util::future::join3;

use super::offer::Offer;
use super::tickets::AuthorizationCode;
use crate::context::Context;
use crate::replay::ReplayGuard;
use crate::web::JsonBody;

use super::flow::TerminalFlow;

/// A code that is genuine, and may have been used.
#[must_use]
pub struct OpenCode<'a> {
    replay: &'a ReplayGuard,
    pub id: String,
    pub member: Member,
    /// Only for a login.
    pub known_as: String,
}

impl OpenCode<'_> {
    /// Call it after the request has been judged, so that a mistake there does not cost the sign-in.
    pub async fn use_up(&self, context: &Context) -> Result<(), Refusal> {
        // A code has its confirmation's ID, and Cancel makes the first mark. The release 430d1c6 reads the second.
        for kind in ["ticket", "code"] {
            self.replay
                .use_once(context.deadline, kind, &[&self.id])
                .await?;
        }
        Ok(())
    }
}

impl<O: Offer> TerminalFlow<O> {
    /// Opens a code, which must then be used up. `body` has the verifier, and may repeat the target's parameters.
    /// `prefetch` fetches what else the route will need.
    pub async fn open_code(
        &self,
        context: &Context,
        code: Sealed<'_>,
        body: &JsonBody,
        prefetch: impl Future<Output = ()>,
    ) -> Result<OpenCode<'_>, Refusal> {
        let verifier = body.required("code_verifier")?;
        let target = self.offer.describe(context, code.app)?;
        let opening = self.tickets.open::<AuthorizationCode<O>>(context, code);
        let (code, ..) = join3(opening, prefetch, self.replay.prefetch(context)).await;
        let code = code?;
        if text::base64url(crypto::sha256(verifier)) != code.body.challenge {
            return Err(Code::BadVerifier.because("code_verifier does not match the challenge"));
        }
        let member = code.body.member.today(&self.settings.sources)?;
        context
            .audit
            .set_member(&member, &self.settings.logged_claims);
        for (name, value) in &target.parameters {
            if body
                .text(name)?
                .is_some_and(|asked| Some(asked) != value.as_deref())
            {
                return Err(Code::NotPermitted.public(format!("the code is for another {name}")));
            }
        }
        Ok(OpenCode {
            replay: &self.replay,
            id: code.id,
            member,
            known_as: code.body.known_as,
        })
    }
}
