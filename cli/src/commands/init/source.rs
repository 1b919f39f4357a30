//! A new source of users. Its kind says what to ask and what to write.

use anyhow::{Result, anyhow, bail, ensure};
use fedbridge_clouds::oidc::Discovery;
use fedbridge_protocol::identity::FIRST_SOURCE;
use fedbridge_protocol::urls::web_url;
use fedbridge_shared::check_name;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::{Ask, KINDS, Kind};

use super::flags::Flags;
use super::probe;
use super::questions::{items, pairs};
use crate::settings_file::{Draft, Section};
use crate::ui::{Choice, Ui};
use crate::values;

pub(super) struct NewSource {
    /// Absent for `[login]`.
    pub(super) name: Option<String>,
    pub(super) kind: &'static Kind,
    /// Each key with its value as it was typed.
    values: Vec<(&'static str, String)>,
}

/// Each key that has a flag, with that flag and its value.
fn flagged(flags: &Flags) -> [(&'static str, &'static str, Option<&String>); 7] {
    let issuer = match flags.issuer {
        Some(_) => "--issuer",
        None => "--oidc-issuer",
    };
    [
        ("url", "--login-url", flags.login_url.as_ref()),
        (
            "issuer",
            issuer,
            flags.oidc_issuer.as_ref().or(flags.issuer.as_ref()),
        ),
        ("client_id", "--client-id", flags.client_id.as_ref()),
        (
            "organization",
            "--organization",
            flags.organization.as_ref(),
        ),
        ("groups", "--source-groups", flags.source_groups.as_ref()),
        (
            "email_domains",
            "--email-domains",
            flags.email_domains.as_ref(),
        ),
        ("label", "--label", flags.label.as_ref()),
    ]
}

/// The kind that the flags name, or that has what only one kind asks for.
pub(super) fn kind_in(flags: &Flags) -> Option<&'static Kind> {
    let named = |name: &String| KINDS.iter().find(|kind| kind.name == name);
    let asking = |key| {
        KINDS
            .iter()
            .find(|kind| kind.asks.iter().any(|ask| ask.key == key))
    };
    let implied = flags
        .login_url
        .as_ref()
        .map(|_| "url")
        .or(flags.oidc_issuer.as_ref().map(|_| "issuer"));
    (flags.kind.as_ref().and_then(named))
        .or_else(|| asking(implied?))
        .or_else(|| named(flags.source.as_ref()?))
}

/// A flag may repeat what `[login]` has, and may not contradict it.
pub(super) fn require_same_login(flags: &Flags, settings: &Settings, draft: &Draft) -> Result<()> {
    let advice = "to change it, edit them; to add another source, pass --source NAME";
    ensure!(
        kind_in(flags).is_none_or(|kind| settings
            .login()
            .is_ok_and(|login| login.kind.name == kind.name)),
        "the settings have another kind of [login], and all flows share one; {advice}"
    );
    for (key, flag, given) in flagged(flags) {
        let written = draft.get(&format!("login.{key}"));
        // With a chat product, `--issuer` is that of bearer tokens.
        if let Some(given) = given.filter(|_| written.is_some() || flag != "--issuer") {
            let written = written.map_or("[login]".into(), |value| format!("{value:?}"));
            ensure!(
                format!("{:?}", tidy(key, given).unwrap_or_default()) == written,
                "the settings have {written} already for {flag}, and init overwrites nothing; \
                 {advice}"
            );
        }
    }
    Ok(())
}

impl NewSource {
    pub(super) fn first(ui: &Ui, flags: &Flags) -> Result<Self> {
        Self::ask(ui, flags, None)
    }

    pub(super) fn another(ui: &Ui, flags: &Flags, settings: &Settings) -> Result<Self> {
        ensure!(
            !settings.sources.is_empty(),
            "the settings have no [login], which is the first source; add a flow with --flow"
        );
        let accept = |name: &str| match check_name(name) {
            _ if name == FIRST_SOURCE || settings.sources.named(name).is_some() => Err(format!(
                "the settings have the source {name}, and init overwrites nothing"
            )),
            outcome => outcome
                .map(|()| name.to_owned())
                .map_err(|problem| format!("it {problem}")),
        };
        let name = match &flags.source {
            Some(name) => accept(name).map_err(|problem| anyhow!("--source: {problem}"))?,
            None => insist(
                ui,
                "Its name, which begins its users' IDs and never changes",
                accept,
            )?,
        };
        Self::ask(ui, flags, Some(name))
    }

    fn ask(ui: &Ui, flags: &Flags, name: Option<String>) -> Result<Self> {
        let choice = |kind: &'static Kind| Choice {
            value: kind,
            name: kind.name.into(),
            meaning: kind.summary.into(),
        };
        let kind = match kind_in(flags) {
            Some(kind) => kind,
            None => ui.choose("Where users sign in", KINDS.iter().map(choice).collect())?,
        };
        let mut source = Self {
            name,
            kind,
            values: Vec::new(),
        };
        for (key, flag, given) in flagged(flags) {
            // With a chat product, `--issuer` is that of bearer tokens.
            let given =
                given.filter(|_| kind.takes(key) || flag != "--issuer" || source.name.is_some());
            let value = match (given, source.asks().find(|ask| ask.key == key)) {
                (Some(text), _) => source
                    .accept(key, text)
                    .map_err(|problem| anyhow!("{flag}: {problem}"))?,
                (None, Some(Ask { prompt, help, .. })) if ui.can_ask() => {
                    ui.tell(format_args!("\n{help}"));
                    insist(ui, prompt, |text| source.accept(key, text))?
                }
                (None, Some(Ask { prompt, help, .. })) => {
                    let others = if kind_in(flags).is_none() {
                        " or --oidc-issuer or --kind"
                    } else {
                        ""
                    };
                    bail!("{flag}{others} is needed ({prompt}). {help}")
                }
                (None, None) => continue,
            };
            source.values.push((key, value));
        }
        Ok(source)
    }

    fn asks(&self) -> impl Iterator<Item = &'static Ask> + use<> {
        let lacks_groups =
            self.name.is_some() && self.kind.asks.iter().all(|ask| ask.key != Ask::GROUPS.key);
        self.kind
            .asks
            .iter()
            .chain(lacks_groups.then_some(&Ask::GROUPS))
    }

    /// Takes only what the settings would.
    fn accept(&self, key: &'static str, text: &str) -> Result<String, String> {
        let value = tidy(key, text)?;
        let others = self
            .asks()
            .filter(|ask| ask.key != key)
            .map(|ask| (ask.key, ask.example.to_owned()));
        let sample = Self {
            name: None,
            kind: self.kind,
            values: others.chain([(key, value.clone())]).collect(),
        };
        sample
            .load()
            .map_err(|problem| problem.replacen(&format!("`login.{key}`"), "it", 1))?;
        Ok(value)
    }

    /// Settings that have only this source, as `[login]`.
    pub(super) fn load(&self) -> Result<Settings, String> {
        let mut draft = Draft::default();
        draft
            .add(self.section_named(FIRST_SOURCE))
            .map_err(|error| error.to_string())?;
        probe::load(&draft.text)
    }

    /// The origin of the operator's own site, if that is the source.
    pub(super) fn own_site(&self) -> Option<String> {
        let (_, url) = self.values.iter().find(|(key, _)| *key == "url")?;
        Some(web_url(url).ok()?.origin().ascii_serialization())
    }

    pub(super) fn section(&self) -> Section {
        match &self.name {
            Some(name) => self.section_named(&format!("sources.{name}")),
            None => self.section_named(FIRST_SOURCE),
        }
    }

    fn section_named(&self, name: &str) -> Section {
        let mut table = Section::new(name);
        table.set("kind", self.kind.name, &format!("see {}", self.kind.guide));
        for (key, value) in &self.values {
            match *key {
                "groups" => {
                    table.set_table(key, &pairs(value).unwrap_or_default(), "ours = theirs")
                }
                "email_domains" => table.set(key, items(value).collect::<Vec<_>>(), ""),
                _ => table.set(key, value, ""),
            }
        }
        for [key, value, comment] in self.kind.defaults {
            table.set(key, value, comment);
        }
        if let Some(origin) = self.own_site() {
            if self.values.iter().all(|(key, _)| *key != "issuer") {
                table.set("issuer", &origin, "the `iss` of its tokens");
            }
            table.offer("logout_url", None, &format!("{origin}/sso/logout"), "");
        }
        table
    }
}

/// Also refuses what would load, but cannot be meant.
fn tidy(key: &str, text: &str) -> Result<String, String> {
    let text = text.trim();
    match key {
        "client_id" | "organization" => values::issued_id(text),
        "groups" => pairs(text).map(|_| text.to_owned()),
        // People paste the address of the discovery document.
        "issuer" => Ok(text.trim_end_matches(Discovery::PATH).to_owned()),
        _ => Ok(text.to_owned()),
    }
}

fn insist(
    ui: &Ui,
    prompt: &str,
    accept: impl Fn(&str) -> Result<String, String>,
) -> Result<String> {
    loop {
        if let Some(answer) = ui.ask(prompt, &accept)? {
            return Ok(answer);
        }
    }
}
