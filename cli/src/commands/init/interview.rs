//! Gets one value: from its flag, from the settings that exist, or from the person.

use anyhow::{Result, anyhow, bail, ensure};
use clap::ValueEnum;
use fedbridge_shared::settings::Settings;

use super::flags::{Flags, name_of};
use super::questions::{self, ISSUER, PUBLIC_URL, Question, SITE};
use crate::settings_file::Draft;
use crate::ui::{Choice, Ui};

pub(super) struct Interview<'a> {
    pub(super) ui: &'a Ui,
    pub(super) flags: &'a Flags,
    pub(super) existing: Option<Existing<'a>>,
}

pub(super) struct Existing<'a> {
    pub(super) draft: &'a Draft,
    pub(super) settings: &'a Settings,
    /// The app that is being added or completed.
    pub(super) app: &'a str,
}

impl Interview<'_> {
    /// A flag may repeat a value that the settings hold, and may not contradict it.
    pub(super) fn check_flags(&self) -> Result<()> {
        for question in questions::ALL {
            let Some(given) = (question.given)(self.flags) else {
                continue;
            };
            match self.written(question) {
                Some(written) => ensure!(
                    given.trim() == written,
                    "the settings have {written:?} already for {}, and init overwrites nothing; \
                     to change it, edit them",
                    question.flag
                ),
                None => drop(
                    question
                        .accept(given)
                        .map_err(|problem| anyhow!("{}: {problem}", question.flag))?,
                ),
            }
        }
        Ok(())
    }

    /// Without asking.
    pub(super) fn known(&self, question: &Question) -> Option<String> {
        let given = (question.given)(self.flags).as_deref();
        given
            .map(|text| text.trim().to_owned())
            .or_else(|| self.written(question))
    }

    /// What only its flag says.
    pub(super) fn new_value(&self, question: &Question) -> Option<String> {
        self.known(question)
            .filter(|_| self.written(question).is_none())
    }

    pub(super) fn optional(&self, question: &Question) -> Result<Option<String>> {
        self.optional_if(question, |_| Ok(()))
    }

    /// A typed answer must meet `rule` too.
    pub(super) fn optional_if(
        &self,
        question: &Question,
        rule: impl Fn(&str) -> Result<(), String>,
    ) -> Result<Option<String>> {
        let known = self.known(question);
        if known.is_some() || !self.ui.can_ask() {
            return Ok(known);
        }
        self.ui.tell(format_args!("\n{}", question.help));
        self.ask(question, rule)
    }

    pub(super) fn required(&self, question: &Question) -> Result<String> {
        self.required_if(question, |_| Ok(()))
    }

    pub(super) fn required_if(
        &self,
        question: &Question,
        rule: impl Fn(&str) -> Result<(), String>,
    ) -> Result<String> {
        let mut answer = self.optional_if(question, &rule)?;
        loop {
            let Question {
                flag, prompt, help, ..
            } = question;
            answer = match answer {
                Some(answer) => return Ok(answer),
                None if self.ui.can_ask() => self.ask(question, &rule)?,
                None => bail!("{flag} is needed ({prompt}). {help}"),
            };
        }
    }

    /// The first choice is the default.
    pub(super) fn choose<T: ValueEnum>(&self, given: Option<T>, question: &str) -> Result<T> {
        given.map_or_else(|| self.ui.choose(question, choices(|value| value)), Ok)
    }

    fn ask(
        &self,
        question: &Question,
        rule: impl Fn(&str) -> Result<(), String>,
    ) -> Result<Option<String>> {
        self.ui.ask(question.prompt, |text| {
            let value = question.accept(text)?;
            rule(&value).map(|()| value)
        })
    }

    fn written(&self, question: &Question) -> Option<String> {
        let Existing {
            draft,
            settings,
            app,
        } = self.existing.as_ref()?;
        let is = |other: Question| question.flag == other.flag;
        if is(PUBLIC_URL) {
            settings.public_url.clone()
        } else if is(ISSUER) {
            let issuer = draft.get("login.issuer").or(draft.get("bearer.issuer"));
            issuer.filter(|_| self.flags.source.is_none())
        } else if is(SITE) {
            // A flow that uses the default would change with it.
            let uses_huawei = settings.meeting.is_some()
                || settings.broker.is_some()
                || settings
                    .apps
                    .values()
                    .any(|app| app.profile.huawei().is_some());
            draft
                .get(SITE.setting)
                .or(uses_huawei.then(|| "china".into()))
        } else {
            match question
                .setting
                .strip_prefix("apps.")
                .and_then(|rest| rest.split_once('.'))
            {
                Some((_, key)) => draft.get(&format!("apps.{app}.{key}")),
                None => draft.get(question.setting),
            }
        }
    }
}

/// A menu of a flag's values, each with the flag's own help for it.
pub(super) fn choices<T: ValueEnum, U>(wrap: impl Fn(T) -> U) -> Vec<Choice<U>> {
    let choice = |value: &T| Choice {
        value: wrap(value.clone()),
        name: name_of(value),
        meaning: value
            .to_possible_value()
            .and_then(|value| value.get_help().map(ToString::to_string))
            .unwrap_or_default(),
    };
    T::value_variants().iter().map(choice).collect()
}
