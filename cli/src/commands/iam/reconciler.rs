//! One pass over IAM, and the rule for objects that somebody else made.

use std::fmt::Display;

use anyhow::{Result, bail, ensure};
use fedbridge_clouds::huawei::iam::Caller;
use fedbridge_clouds::huawei::iam::directory::{self, Kind, Object};
use fedbridge_shared::Runtime;
use fedbridge_shared::settings::Settings;
use serde_json::{Value, json};

use crate::interrupt;
use crate::ui::{Colour, Ui};

/// IAM's limit on a description, less the room for our mark.
const KEPT_CHARS: usize = 160;

pub(super) struct Reconciler<'a> {
    ui: &'a Ui,
    pub(super) runtime: &'a Runtime,
    pub(super) caller: Caller<'a>,
    pub(super) account_id: &'a str,
    adopts: bool,
    /// The changes that the operator has agreed to. Without them, nothing is written.
    approved: Option<Vec<String>>,
    pub(super) changes: Vec<String>,
    pub(super) obstacles: Vec<String>,
    notes: Vec<String>,
}

impl<'a> Reconciler<'a> {
    pub(super) fn new(
        ui: &'a Ui,
        runtime: &'a Runtime,
        caller: Caller<'a>,
        account_id: &'a str,
        adopts: bool,
    ) -> Self {
        Self {
            ui,
            runtime,
            caller,
            account_id,
            adopts,
            approved: None,
            changes: Vec::new(),
            obstacles: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn applying(self, approved: Vec<String>) -> Self {
        Self {
            approved: Some(approved),
            ..self
        }
    }

    pub(super) fn settings(&self) -> &'a Settings {
        &self.runtime.settings
    }

    /// In the description of all that we make. It names the deployment, since an account may have several.
    pub(super) fn mark(&self) -> String {
        format!("Managed by fedbridge ({})", self.settings().secrets.prefix)
    }

    pub(super) fn is_ours(&self, description: Option<&str>) -> bool {
        description.is_some_and(|text| text.contains(&self.mark()))
    }

    /// Lists a change, and in a plan leaves `write` unstarted.
    pub(super) async fn change<T, E: Into<anyhow::Error>>(
        &mut self,
        text: String,
        write: impl Future<Output = Result<T, E>>,
    ) -> Result<Option<T>> {
        let mut result = None;
        if let Some(approved) = &self.approved {
            ensure!(
                approved.contains(&text),
                "IAM has changed since the plan, which did not have this: {text}"
            );
            let make = async {
                let value = write
                    .await
                    .map_err(|error| error.into().context(format!("could not {text}")))?;
                self.ui.labelled(
                    Colour::Green,
                    "done",
                    text.lines().next().unwrap_or_default(),
                );
                Ok(value)
            };
            result = Some(interrupt::shielded(self.ui, make).await?);
        }
        self.changes.push(text);
        Ok(result)
    }

    pub(super) fn stop_at(&mut self, obstacle: String) -> Result<()> {
        if self.approved.is_some() {
            bail!(obstacle);
        }
        self.obstacles.push(obstacle);
        Ok(())
    }

    pub(super) fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    /// For an object that is not ours and differs. With `--adopt`, returns the description that makes it ours.
    pub(super) fn adoption(
        &mut self,
        what: &str,
        description: Option<&str>,
        difference: &str,
    ) -> Result<Option<String>> {
        if !self.adopts {
            self.stop_at(format!(
                "{what} was not made by fedbridge, and {difference}. To take it over, pass --adopt"
            ))?;
            return Ok(None);
        }
        let kept: String = description
            .unwrap_or_default()
            .chars()
            .take(KEPT_CHARS)
            .collect();
        Ok(Some(
            format!("{} {kept}", self.mark()).trim_end().to_owned(),
        ))
    }

    /// Whether an object that differs may be changed.
    pub(super) async fn may_change(
        &mut self,
        kind: Kind,
        object: &Object,
        difference: &str,
    ) -> Result<bool> {
        if self.is_ours(object.description.as_deref()) {
            return Ok(true);
        }
        let what = named(kind, object.name());
        let Some(description) = self.adoption(&what, object.description.as_deref(), difference)?
        else {
            return Ok(false);
        };
        let fields = json!({"description": description});
        self.change(
            format!("take over {what}"),
            directory::update(self.caller, kind, &object.id, &fields),
        )
        .await?;
        Ok(true)
    }

    pub(super) async fn find(&self, kind: Kind, name: &str) -> Result<Option<Object>> {
        let mut found = directory::find(self.caller, kind, name).await?;
        ensure!(
            found.len() < 2,
            "IAM has {} twice; rename one",
            named(kind, name)
        );
        Ok(found.pop())
    }

    /// Returns its ID, which in a plan is empty.
    pub(super) async fn create(
        &mut self,
        kind: Kind,
        name: &str,
        detail: &str,
        mut fields: Value,
    ) -> Result<String> {
        if let Some(fields) = fields.as_object_mut() {
            fields.insert("description".into(), self.mark().into());
        }
        let write = directory::create(self.caller, kind, &fields);
        Ok(self
            .change(format!("create {}{detail}", named(kind, name)), write)
            .await?
            .unwrap_or_default())
    }

    pub(super) fn print(&self) {
        for (colour, label, lines) in [
            (Colour::Green, "change", &self.changes),
            (Colour::Grey, "note  ", &self.notes),
            (Colour::Red, "STOP  ", &self.obstacles),
        ] {
            for line in lines {
                self.ui
                    .labelled(colour, label, line.replace('\n', "\n         "));
            }
        }
        if self.changes.is_empty() && self.obstacles.is_empty() {
            self.ui.say("There is nothing to change.");
        }
    }
}

pub(super) fn named(kind: Kind, name: &str) -> String {
    let kind = match kind {
        Kind::Group => "group",
        Kind::User => "user",
        Kind::Agency => "agency",
        Kind::Policy => "policy",
    };
    format!("the {kind} {name:?}")
}

/// A line for each item that goes, and for each that comes.
pub(super) fn difference<T: PartialEq + Display>(old: &[T], new: &[T]) -> String {
    let lines = |sign, these: &[T], those: &[T]| -> String {
        these
            .iter()
            .filter(|item| !those.contains(item))
            .map(|item| format!("\n{sign} {item}"))
            .collect()
    };
    lines('-', old, new) + &lines('+', new, old)
}
