//! One run of the command: whose credentials it has, which accounts it covers, and whether our secrets are in reach.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::Credentials;
use fedbridge_clouds::huawei::iam::{self, Caller, Iam, IamUser};
use fedbridge_rotate::Rotator;
use fedbridge_rotate::owner::Owner;
use fedbridge_shared::Runtime;
use fedbridge_shared::settings::Account;

use super::other_accounts::{self, Place};
use super::plan::{Difference, Plan};
use super::reconciler::Terms;
use super::ties::Others;
use super::{proof, stock, whole};
use crate::ownership;
use crate::ui::Ui;

const PASS_TIME: Duration = Duration::from_secs(3 * 3600);

pub(super) struct Job<'a> {
    ui: &'a Ui,
    pub(super) runtime: &'a Runtime,
    credentials: Credentials,
    /// In the account that the credentials are for.
    user: IamUser,
    account_name: String,
    account_id: String,
    /// From `--account`.
    only: Option<&'a Account>,
    /// Why our secrets are out of reach, if they are.
    blindness: Option<String>,
    adopts: bool,
    pub(super) prunes: bool,
}

impl<'a> Job<'a> {
    /// Fails unless the credentials are for the right account.
    pub(super) async fn start(
        ui: &'a Ui,
        runtime: &'a Runtime,
        only: Option<&str>,
    ) -> Result<Self> {
        let (settings, clients) = (&runtime.settings, &runtime.clients);
        let own_id = settings.huawei.account_id.as_deref();
        let own_id = own_id
            .context("huawei.account_id is not set; `fedbridge init` adds a flow that uses IAM")?;
        let find = |name| {
            settings
                .broker
                .as_ref()
                .and_then(|broker| broker.accounts.get(name))
                .with_context(|| format!("[broker.accounts] has no {name:?}"))
        };
        let only = only.map(find).transpose()?;
        let (account_name, account_id) = iam::own_account(
            &clients.huawei,
            &clients.iam.url,
            Deadline::after(PASS_TIME),
        )
        .await?;
        let whose = format!("your credentials are for the account {account_name} ({account_id})");
        match only {
            None => ensure!(
                account_id == own_id,
                "{whose}, and huawei.account_id is {own_id}"
            ),
            Some(account) => ensure!(
                account_id == account.account_id
                    || (account_id == own_id && settings.iam.setup_agency.is_some()),
                "{whose}, and {} is {}",
                account.name,
                account.account_id
            ),
        }
        Ok(Self {
            ui,
            runtime,
            credentials: clients
                .huawei
                .credentials
                .get(runtime.context().deadline)
                .await?,
            user: IamUser::new(Iam {
                account_id: Some(account_id.clone()),
                ..clients.iam.clone()
            }),
            account_name,
            account_id,
            only,
            blindness: None,
            adopts: false,
            prunes: false,
        })
    }

    /// A plan, and another account's owner, can do without our secrets. An apply under our own
    /// account's key reaches everything, so it must show whose settings these are.
    pub(super) async fn look_at_store(&mut self, adopts: bool, applies: bool) -> Result<()> {
        self.adopts = adopts;
        let own_id = self.runtime.settings.huawei.account_id.as_ref();
        if !(applies && own_id == Some(&self.account_id)) {
            self.blindness = match self.missing_folder() {
                Some(why) => Some(why),
                None => Owner::read(&Rotator::new(self.runtime))
                    .await
                    .err()
                    .map(|refusal| refusal.detail),
            };
        }
        if self.blindness.is_none() {
            ownership::require_not_foreign(self.runtime).await?;
        }
        Ok(())
    }

    pub(super) fn require_store_to_prune(&self) -> Result<()> {
        if let Some(why) = self.blindness.clone().or_else(|| self.missing_folder()) {
            bail!(
                "nothing was changed: --prune needs the secrets, to verify whose each object is, \
                 and {why}"
            );
        }
        Ok(())
    }

    fn missing_folder(&self) -> Option<String> {
        let folder = self.runtime.rings.missing_folder()?;
        Some(format!("{} is not here", folder.display()))
    }

    pub(super) fn writes_keys(&self) -> bool {
        self.only.is_none()
    }

    pub(super) fn caller(&self) -> Caller<'_> {
        self.user
            .with_credentials(&self.credentials, Deadline::after(PASS_TIME))
    }

    /// With `--account`, it also returns the IDs of that account's agencies, once all exist.
    pub(super) async fn reconcile(
        &self,
        approved: Option<&BTreeSet<Difference>>,
    ) -> Result<(Plan, Option<Vec<String>>)> {
        self.ui.progress("reading IAM");
        let terms = Terms {
            ui: self.ui,
            runtime: self.runtime,
            marks: proof::marks(self.runtime, self.blindness.is_none()).await?,
            system_policies: stock::system_policies(self.caller(), &self.runtime.settings.iam)
                .await?,
            others: Others::default(),
            adopts: self.adopts,
            prunes: self.prunes,
            approved,
        };
        let (mut plan, agency_ids) = match self.only {
            Some(account) => self.one_account(terms, account).await?,
            None => (
                whole::reconcile(terms, self.caller(), &self.account_id).await?,
                None,
            ),
        };
        let twins = self
            .runtime
            .settings
            .broker
            .iter()
            .flat_map(|broker| broker.twins());
        plan.obstacles
            .extend(twins.map(|problem| format!("{problem}; give each account its own")));
        if let Some(why) = &self.blindness {
            plan.not_compared.push(format!(
                "ownership is unverified, so all that is labelled with our prefix is taken for \
                 ours: {why}"
            ));
        }
        Ok((plan, agency_ids))
    }

    async fn one_account(
        &self,
        mut terms: Terms<'_>,
        account: &Account,
    ) -> Result<(Plan, Option<Vec<String>>)> {
        let settings = &self.runtime.settings;
        if settings.huawei.account_id.as_ref() == Some(&self.account_id) {
            whole::read_our_account(&mut terms, self.caller()).await?;
        }
        // No key of ours is there to tell by. Such an agency is used only if it trusts the broker's account.
        terms.marks.owns_older = true;
        let mut named = settings
            .broker
            .as_ref()
            .map(|broker| broker.named_agencies())
            .unwrap_or_default();
        let agencies = named
            .remove(&Some(account.name.as_str()))
            .unwrap_or_default();
        let place = Place {
            name: &account.name,
            account_id: &account.account_id,
            agencies,
        };
        let visit = match settings
            .iam
            .setup_agency
            .as_ref()
            .filter(|_| self.account_id != account.account_id)
        {
            Some(setup_agency) => {
                other_accounts::through_agency(&terms, self.caller(), setup_agency, &place).await?
            }
            None => other_accounts::visit(&terms, &self.credentials, &place).await?,
        };
        let ids: Vec<_> = visit.wanted.into_values().collect();
        let is_whole = ids.len() == place.agencies.len() && ids.iter().all(|id| !id.is_empty());
        Ok((visit.plan, is_whole.then_some(ids)))
    }

    pub(super) fn print(&self, plan: &Plan) {
        self.ui.say(format!(
            "Account: {} ({})\n",
            self.account_name, self.account_id
        ));
        plan.print(self.ui);
    }

    pub(super) fn print_agency_ids(&self, ids: Option<Vec<String>>) {
        if let Some((account, ids)) = self.only.zip(ids) {
            self.ui.say(format!(
                "\nFor the broker's policy, unless iam.setup_agency reaches this account, put \
                 this in [broker.accounts.{}]:",
                account.name
            ));
            self.ui
                .say(format!("agency_ids = {}", serde_json::json!(ids)));
        }
    }
}
