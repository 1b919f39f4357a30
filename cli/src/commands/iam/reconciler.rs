//! One pass over one account's IAM, and the rule for objects that somebody else made.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use anyhow::{Result, bail, ensure};
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use fedbridge_clouds::huawei::iam::{Caller, quotas};
use fedbridge_shared::Runtime;
use fedbridge_shared::settings::Settings;
use serde_json::{Value, json};

use super::marks::{Marks, Standing};
use super::plan::{Difference, Plan, Remedy, Sign};
use super::stock::{Stock, SystemPolicies};
use super::ties::Others;
use crate::interrupt;
use crate::ui::{Colour, Ui};

/// What holds for a pass in every account.
pub(super) struct Terms<'a> {
    pub(super) ui: &'a Ui,
    pub(super) runtime: &'a Runtime,
    pub(super) marks: Marks,
    pub(super) system_policies: SystemPolicies,
    pub(super) others: Others,
    pub(super) adopts: bool,
    pub(super) prunes: bool,
    /// The differences that the operator has seen. Without them, nothing is written.
    pub(super) approved: Option<&'a BTreeSet<Difference>>,
}

pub(super) struct Reconciler<'a> {
    pub(super) terms: &'a Terms<'a>,
    pub(super) caller: Caller<'a>,
    /// `None` is the broker's own.
    pub(super) account: Option<&'a str>,
    pub(super) account_id: &'a str,
    pub(super) stock: Stock,
    pub(super) plan: Plan,
    /// How many more the plan needs, by the name of IAM's quota.
    additions: BTreeMap<&'static str, i64>,
}

impl<'a> Reconciler<'a> {
    pub(super) fn new(
        terms: &'a Terms<'a>,
        caller: Caller<'a>,
        (account, account_id): (Option<&'a str>, &'a str),
        stock: Stock,
    ) -> Self {
        Self {
            terms,
            caller,
            account,
            account_id,
            stock,
            plan: Plan::default(),
            additions: BTreeMap::new(),
        }
    }

    pub(super) fn settings(&self) -> &'a Settings {
        &self.terms.runtime.settings
    }

    pub(super) fn mark(&self) -> String {
        self.terms.marks.made()
    }

    pub(super) fn standing(&self, description: Option<&str>) -> Standing {
        self.terms.marks.standing(description)
    }

    pub(super) fn is_applying(&self) -> bool {
        self.terms.approved.is_some()
    }

    /// Lists a difference, and says whether this pass is to end it.
    pub(super) fn list(&mut self, difference: Difference) -> Result<bool> {
        let is_due = match difference.remedy {
            Remedy::Apply => self.is_applying(),
            Remedy::Prune => self.is_applying() && self.terms.prunes,
            Remedy::ByHand => false,
        };
        ensure!(
            !is_due
                || self
                    .terms
                    .approved
                    .is_some_and(|approved| approved.contains(&difference)),
            "IAM has changed since the plan, which did not have this: {difference}"
        );
        self.plan.differences.push(difference);
        Ok(is_due)
    }

    /// Lists a difference that only a person can end.
    pub(super) fn by_hand(&mut self, sign: Sign, text: String) -> Result<()> {
        let account = self.account.map(String::from);
        self.list(Difference {
            sign,
            account,
            text,
            remedy: Remedy::ByHand,
        })
        .map(drop)
    }

    /// Lists a difference, and in a plan leaves `write` unstarted.
    pub(super) async fn change<T, E: Into<anyhow::Error>>(
        &mut self,
        sign: Sign,
        text: String,
        write: impl Future<Output = Result<T, E>>,
    ) -> Result<Option<T>> {
        self.mend(sign, Remedy::Apply, text, write).await
    }

    pub(super) async fn mend<T, E: Into<anyhow::Error>>(
        &mut self,
        sign: Sign,
        remedy: Remedy,
        text: String,
        write: impl Future<Output = Result<T, E>>,
    ) -> Result<Option<T>> {
        let difference = Difference {
            sign,
            account: self.account.map(String::from),
            text,
            remedy,
        };
        if !self.list(difference.clone())? {
            return Ok(None);
        }
        let make = async {
            let value = write
                .await
                .map_err(|error| error.into().context(format!("this failed: {difference}")))?;
            self.done(&difference);
            Ok(value)
        };
        self.write(make).await.map(Some)
    }

    /// Once a signal has come, no account starts another.
    pub(super) async fn write<T>(&self, write: impl Future<Output = Result<T>>) -> Result<T> {
        interrupt::require_none()?;
        interrupt::shielded(self.terms.ui, write).await
    }

    pub(super) fn done(&self, difference: &Difference) {
        self.terms.ui.labelled(Colour::Green, "done", difference);
    }

    pub(super) fn stop_at(&mut self, obstacle: String) -> Result<()> {
        if self.is_applying() {
            bail!(obstacle);
        }
        self.plan.obstacles.push(self.placed(obstacle));
        Ok(())
    }

    pub(super) fn note(&mut self, text: String) {
        self.plan.notes.push(self.placed(text));
    }

    /// Stops at an object that cannot be shared, if it is another deployment's. True if it is.
    pub(super) fn stops_if_foreign(
        &mut self,
        what: &str,
        description: Option<&str>,
    ) -> Result<bool> {
        let is_foreign = self.standing(description) == Standing::Foreign;
        if is_foreign {
            self.stop_at(format!(
                "{what} belongs to another deployment. Give this one names of its own, by \
                 secrets.prefix, iam.broker_user and each idp_id; or, if these are its settings, \
                 restore its secrets"
            ))?;
        }
        Ok(is_foreign)
    }

    /// For an object that is not ours and differs. With `--adopt`, returns the description that makes it ours.
    pub(super) fn adoption(
        &mut self,
        what: &str,
        description: Option<&str>,
        difference: &str,
    ) -> Result<Option<String>> {
        let whose = match self.standing(description) {
            Standing::Foreign => {
                self.stop_at(format!(
                    "{what} belongs to another deployment, and {difference}. Choose another name, \
                     or the same settings for it"
                ))?;
                return Ok(None);
            }
            Standing::Doubtful => "has fedbridge's label, but may be another deployment's",
            _ => "was not made by fedbridge",
        };
        if !self.terms.adopts {
            self.stop_at(format!(
                "{what} {whose}, and it {difference}. To take it over, pass --adopt"
            ))?;
            return Ok(None);
        }
        Ok(Some(self.terms.marks.adopted(description)))
    }

    /// Whether an object that differs may be changed.
    pub(super) async fn may_change(
        &mut self,
        kind: Kind,
        object: &Object,
        difference: &str,
    ) -> Result<bool> {
        if self.standing(object.description.as_deref()).is_ours() {
            return Ok(true);
        }
        let what = named(kind, object.name());
        let Some(description) = self.adoption(&what, object.description.as_deref(), difference)?
        else {
            return Ok(false);
        };
        let fields = json!({"description": description});
        let write = directory::update(self.caller, kind, &object.id, &fields);
        self.change(Sign::Change, format!("take over {what}"), write)
            .await?;
        Ok(true)
    }

    pub(super) fn find(&self, kind: Kind, name: &str) -> Result<Option<Object>> {
        let mut found = self
            .stock
            .all(kind)
            .iter()
            .filter(|object| object.name() == name);
        let first = found.next();
        ensure!(
            found.next().is_none(),
            "IAM has {} twice; rename one",
            named(kind, name)
        );
        Ok(first.cloned())
    }

    /// The fields of a new object, with our mark. It counts against its quota.
    pub(super) fn new_object(&mut self, kind: Kind, mut fields: Value) -> Value {
        if let Some(fields) = fields.as_object_mut() {
            fields.insert("description".into(), self.mark().into());
        }
        self.needs_room(kind_name(kind), 1);
        fields
    }

    pub(super) fn needs_room(&mut self, quota: &'static str, count: i64) {
        *self.additions.entry(quota).or_default() += count;
    }

    /// A plan that would pass a quota stops here, and not in the middle of being applied.
    pub(super) async fn finish(mut self) -> Result<Plan> {
        if self.is_applying() || self.additions.values().all(|count| *count <= 0) {
            return Ok(self.plan);
        }
        match quotas::all(self.caller).await {
            Ok(quotas) => {
                for quota in quotas {
                    let more = self
                        .additions
                        .get(quota.kind.as_str())
                        .copied()
                        .unwrap_or_default();
                    if more > 0 && quota.used.saturating_add(more) > quota.quota {
                        self.stop_at(format!(
                            "the account's quota {:?} is {}, of which {} are used, and the plan \
                             needs {more} more. Ask Huawei to raise it, or name fewer",
                            quota.kind, quota.quota, quota.used
                        ))?;
                    }
                }
            }
            Err(error) => self
                .plan
                .not_compared
                .push(self.placed(format!("the quotas: {error}"))),
        }
        Ok(self.plan)
    }

    fn placed(&self, text: String) -> String {
        self.account
            .map_or(text.clone(), |account| format!("{account}: {text}"))
    }
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Group => "group",
        Kind::User => "user",
        Kind::Agency => "agency",
        Kind::Policy => "policy",
    }
}

pub(super) fn named(kind: Kind, name: &str) -> String {
    format!("the {} {name:?}", kind_name(kind))
}

/// Each item that goes and each that comes, to end a line.
pub(super) fn difference<T: PartialEq + Display>(old: &[T], new: &[T]) -> String {
    let only_in = |sign, these: &[T], those: &[T]| -> Vec<_> {
        these
            .iter()
            .filter(|item| !those.contains(item))
            .map(|item| format!("{sign} {item}"))
            .collect()
    };
    format!(
        ": {}",
        [only_in('-', old, new), only_in('+', new, old)]
            .concat()
            .join("; ")
    )
}
