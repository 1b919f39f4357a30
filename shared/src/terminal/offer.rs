//! What a function gives to terminals, and to whom.

use async_trait::async_trait;
use fedbridge_protocol::Refusal;
use fedbridge_protocol::identity::{Member, RequiredAcr};
use fedbridge_protocol::params::Params;

use crate::context::Context;
use crate::routes::Route;
use crate::sources::Source;

/// A target is the text that says what a terminal asked for. It stands in a ticket's header, so it has no dot.
#[async_trait]
pub trait Offer: Send + Sync + 'static {
    /// The purposes of its tickets: waiting for the site, waiting for a click, and the code. They keep one function's
    /// tickets from another's, which has the same key.
    const PURPOSES: [&'static str; 3];
    const AUTHORIZE: Route;
    const CALLBACK: Route;

    fn read_target(&self, params: &Params<'_>) -> Result<String, Refusal>;

    /// Fails if these settings offer no such thing.
    fn describe(&self, context: &Context, target: &str) -> Result<Subject<'_>, Refusal>;

    /// Whether any user of this source could be admitted.
    fn could_admit(&self, context: &Context, target: &str, source: &Source) -> bool;

    async fn admit(
        &self,
        context: &Context,
        target: &str,
        member: &Member,
    ) -> Result<Admission, Refusal>;
}

pub enum Admission {
    /// With only the groups that redeeming will need.
    Member(Member),
    /// The refusal is for a user who has been asked already.
    StepUp {
        acr_values: String,
        refusal: Refusal,
    },
}

/// What a target stands for.
pub struct Subject<'a> {
    /// The parameters of the link that asks for it.
    pub parameters: Vec<(&'static str, Option<String>)>,
    pub required_acr: &'a RequiredAcr,
    /// It is a login, which gets keys without the browser for so many seconds. Zero is a login that only lists.
    pub login_seconds: Option<i64>,
}

impl Subject<'_> {
    pub(super) fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.parameters
            .iter()
            .filter_map(|(name, value)| Some((*name, value.as_deref()?)))
    }
}
