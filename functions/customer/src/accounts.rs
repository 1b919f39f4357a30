//! Creating an account at most once, without a database.
//!
//! Huawei cannot delete a customer, and cannot be asked for one by our user's ID. But it refuses a name that is taken and
//! a user who has an account. So every try for one user sends the same name, and the account is found again by it.

use std::time::Duration;

use fedbridge_clouds::huawei::HuaweiError;
use fedbridge_clouds::huawei::customers::{
    Customer, Filter, LINK_PENDING, NAME_TAKEN, NewCustomer, PartnerApi, USER_HAS_AN_ACCOUNT,
};
use fedbridge_clouds::{Clock, Deadline};
use fedbridge_protocol::{Code, Quoted, Refusal};
use fedbridge_shared::apps::{Applicant, CustomerRules};
use serde::Serialize;

/// Huawei lists a new account only once it has linked it, so it is looked for after each of these.
const PAUSES_MS: [u64; 3] = [200, 600, 1200];

pub struct Accounts<'a> {
    pub api: PartnerApi<'a>,
    pub rules: &'a CustomerRules,
    pub clock: &'a dyn Clock,
    pub deadline: Deadline,
}

#[derive(Serialize)]
pub struct Account {
    pub account_id: String,
    pub account_name: String,
    pub created: bool,
}

impl Accounts<'_> {
    /// Creates the user's account, or finds the one that it created.
    pub async fn create(&self, applicant: &Applicant) -> Result<Account, Refusal> {
        let derived = self.rules.derived_name(applicant.id()?)?;
        let name = applicant.chosen_name()?.unwrap_or(derived);
        if let Some(known) = self.find(applicant).await? {
            return Ok(Account::of(known, false));
        }
        let area = self.rules.area_of(applicant)?;
        let new = NewCustomer {
            xaccount_id: applicant.id()?,
            xaccount_type: self.rules.account_type()?,
            domain_name: &name,
            domain_area: area.as_deref(),
            is_close_market_ms: (!self.rules.allows_marketing).then_some("true"),
        };
        let error = match self.api.create(&new).await {
            Ok(made) if self.is_theirs(applicant, &made)? => return Ok(Account::of(made, true)),
            Ok(made) => {
                return Err(Code::HuaweiUnavailable.because(format!(
                    "Huawei made the account {} for another ID than was sent",
                    Quoted(&made.customer_id)
                )));
            }
            Err(error) => error,
        };
        let is_repeat = error.has_code(&[NAME_TAKEN, USER_HAS_AN_ACCOUNT]);
        if error.had_no_effect() && !is_repeat && !error.has_code(&[LINK_PENDING]) {
            return Err(error.into());
        }
        let mut found = self.wait_for(applicant).await?;
        if found.is_none() && is_repeat {
            // It was made in another way, under another name. If the time runs out, Huawei's refusal stands.
            found = self.search(applicant, Filter::All).await.ok().flatten();
        }
        match found {
            Some(found) => Ok(Account::of(found, !is_repeat)),
            None => Err(explain(error, &name)),
        }
    }

    /// Under those names first, and then in the whole list, which may take long.
    pub async fn find_anywhere(&self, applicant: &Applicant) -> Result<Option<Customer>, Refusal> {
        match self.find(applicant).await? {
            None => self.search(applicant, Filter::All).await,
            found => Ok(found),
        }
    }

    /// Looks under the user's chosen name, and under the derived one.
    async fn find(&self, applicant: &Applicant) -> Result<Option<Customer>, Refusal> {
        let derived = self.rules.derived_name(applicant.id()?)?;
        for name in applicant.chosen_name()?.into_iter().chain([derived]) {
            if let Some(found) = self.search(applicant, Filter::Name(&name)).await? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    pub async fn is_linked(
        &self,
        applicant: &Applicant,
        account_id: &str,
    ) -> Result<bool, Refusal> {
        if account_id.len() > 64 || !account_id.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(Code::BadRequest.public("account_id must be a Huawei Cloud account's ID"));
        }
        let found = self
            .search(applicant, Filter::AccountId(account_id))
            .await?;
        Ok(found.is_some_and(|customer| customer.customer_id == account_id))
    }

    pub fn is_theirs(&self, applicant: &Applicant, customer: &Customer) -> Result<bool, Refusal> {
        Ok(customer.xaccount_id.as_deref() == Some(applicant.id()?)
            && customer.xaccount_type.as_deref() == Some(self.rules.account_type()?))
    }

    async fn search(
        &self,
        applicant: &Applicant,
        filter: Filter<'_>,
    ) -> Result<Option<Customer>, Refusal> {
        self.rules.account_type()?;
        let mut pages = self.api.pages(filter);
        while let Some(page) = pages.next().await? {
            for customer in page {
                if self.is_theirs(applicant, &customer)? {
                    return Ok(Some(customer));
                }
            }
        }
        Ok(None)
    }

    async fn wait_for(&self, applicant: &Applicant) -> Result<Option<Customer>, Refusal> {
        for pause in PAUSES_MS.map(Duration::from_millis) {
            if self.deadline.time_left() < pause * 2 {
                break;
            }
            self.clock.sleep(pause).await;
            if let Some(found) = self.find(applicant).await? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

/// Why Huawei created nothing, when the user's account is not listed either.
fn explain(error: HuaweiError, name: &str) -> Refusal {
    const JUST_MADE: &str = "if the account was created in the last minute, try again";
    if error.has_code(&[LINK_PENDING]) {
        Code::CustomerPending.because(format!("the account is not listed yet: {error}"))
    } else if error.has_code(&[USER_HAS_AN_ACCOUNT]) {
        Code::CustomerNotFound.public(format!(
            "the user has an account, but none is listed as {name}; {JUST_MADE}, or else send its \
             account_name and bp_id"
        ))
    } else if error.has_code(&[NAME_TAKEN]) {
        Code::AccountNameTaken.public(format!(
            "the name {name} is taken, and not by a listed account of this user; {JUST_MADE}, or \
             else send another account_name"
        ))
    } else {
        error.into()
    }
}

impl Account {
    pub fn of(customer: Customer, created: bool) -> Self {
        Self {
            account_id: customer.customer_id,
            account_name: customer.account_name,
            created,
        }
    }
}
