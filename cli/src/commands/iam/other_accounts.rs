//! The accounts beside the broker's own: through `iam.setup_agency`, under their own key, or by their owners' hands.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::iam::directory::Kind;
use fedbridge_clouds::huawei::iam::{Caller, Iam, IamUser, agencies};
use fedbridge_clouds::huawei::{Credentials, HuaweiError};

use super::grantees::{self, AgencyIds};
use super::leftovers;
use super::plan::Plan;
use super::reconciler::{Reconciler, Terms};
use super::stock::Stock;
use crate::{interrupt, side_by_side};

/// For one account, and so for its keys.
const VISIT_SECONDS: u16 = 1800;

/// An account, with the agencies that it must have.
pub(super) struct Place<'a> {
    pub(super) name: &'a str,
    pub(super) account_id: &'a str,
    pub(super) agencies: BTreeSet<&'a str>,
}

pub(super) struct Visit {
    pub(super) plan: Plan,
    pub(super) wanted: AgencyIds,
    /// The name and the ID of each agency that it has.
    pub(super) seen: Vec<(String, String)>,
    pub(super) leftovers: usize,
}

/// Side by side, each through the setup agency.
pub(super) async fn visit_all(
    terms: &Terms<'_>,
    operator: Caller<'_>,
    setup_agency: &str,
    places: &[Place<'_>],
) -> Vec<Result<Visit>> {
    let done = Cell::new(0_usize);
    let step = places.len().div_ceil(10).max(10);
    let work = async |place: &Place<'_>| {
        let outcome = through_agency(terms, operator, setup_agency, place).await;
        done.set(done.get() + 1);
        if done.get().is_multiple_of(step) {
            terms
                .ui
                .tell(format_args!("{} of {} accounts", done.get(), places.len()));
        }
        outcome
    };
    side_by_side::each(places, work).await
}

pub(super) async fn through_agency(
    terms: &Terms<'_>,
    operator: Caller<'_>,
    setup_agency: &str,
    place: &Place<'_>,
) -> Result<Visit> {
    interrupt::require_none()?;
    let operator = operator.until(Deadline::after(Duration::from_secs(VISIT_SECONDS.into())));
    let keys = agencies::assume(
        operator,
        place.account_id,
        setup_agency,
        "fedbridge-iam",
        VISIT_SECONDS.into(),
    )
    .await
    .map_err(Closed)?;
    let credentials = Credentials::AccessKey {
        access: keys.access,
        secret: keys.secret,
        security_token: Some(keys.securitytoken),
        variables: &[],
    };
    visit(terms, &credentials, place).await
}

/// `credentials` are that account's.
pub(super) async fn visit(
    terms: &Terms<'_>,
    credentials: &Credentials,
    place: &Place<'_>,
) -> Result<Visit> {
    let trusted = terms
        .runtime
        .settings
        .huawei
        .account_id
        .as_deref()
        .unwrap_or_default();
    let user = IamUser::new(Iam {
        account_id: Some(place.account_id.to_owned()),
        ..terms.runtime.clients.iam.clone()
    });
    let caller = user.with_credentials(
        credentials,
        Deadline::after(Duration::from_secs(VISIT_SECONDS.into())),
    );
    let stock = Stock::of_another_account(caller).await?;
    let seen = stock
        .all(Kind::Agency)
        .iter()
        .map(|agency| (agency.name().to_owned(), agency.id.clone()))
        .collect();
    let mut pass = Reconciler::new(terms, caller, (Some(place.name), place.account_id), stock);
    let wanted = grantees::agencies(&mut pass, &place.agencies, trusted).await?;
    let leftovers = leftovers::agencies(&mut pass, &place.agencies, trusted).await?;
    Ok(Visit {
        plan: pass.finish().await?,
        wanted,
        seen,
        leftovers,
    })
}

/// The setup agency could not be taken.
#[derive(Debug)]
pub(super) struct Closed(HuaweiError);

impl Closed {
    /// Whether it is gone or forbidden, and not just out of reach.
    pub(super) fn is_for_good(&self) -> bool {
        matches!(self.0.status(), Some(403 | 404))
    }
}

impl std::fmt::Display for Closed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "iam.setup_agency could not be taken: {}", self.0)
    }
}

impl std::error::Error for Closed {}
