//! A user's work with one deployment: through their login where it will do, and through the browser where not.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use fedbridge_protocol::{Code, text};
use fedbridge_shared::Route;
use fedbridge_shared::access::Target;
use fedbridge_shared::spelling::near_names;
use fedbridge_shared::terminal::{ListedChoice, Listing};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::deployment::{Deployment, Refused};
use super::keys::{Duration, Keys};
use super::logins::{Options, Record, SavedLogin};
use super::profile;
use super::trip::Trip;
use super::turn::in_turn;
use super::wish::{self, Wish};
use crate::ui::{Choice, Stream, Ui};
use crate::values;

#[derive(Clone, clap::Args)]
pub(crate) struct Address {
    /// fedbridge's public URL [default: that of the last `fedbridge login`]
    #[arg(long, value_name = "PUBLIC_URL", value_parser = values::public_url)]
    pub(crate) url: Option<String>,
    /// PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE")]
    pub(crate) ca_file: Option<PathBuf>,
}

pub(crate) struct Session<'a> {
    ui: &'a Ui,
    saved: SavedLogin,
    /// Those of the last login, under this command's flags.
    pub(crate) options: Options,
}

#[derive(Deserialize)]
struct Begun {
    login: Option<String>,
    #[serde(flatten)]
    listing: Listing,
}

#[derive(Deserialize)]
struct Link {
    url: String,
}

fn has_ended<T>(outcome: &Result<T>) -> bool {
    matches!(
        Refused::code_of(outcome),
        Some(Code::ExpiredTicket | Code::BadTicket)
    )
}

impl Record {
    fn choice(&self, target: &Target) -> Option<&ListedChoice> {
        self.listing
            .choices
            .iter()
            .find(|choice| choice.target == *target)
    }

    fn advice(&self, target: &Target) -> String {
        let names = self
            .listing
            .choices
            .iter()
            .map(|choice| choice.target.to_string());
        match near_names(&target.to_string(), names).as_slice() {
            [] => "`fedbridge whoami` lists what you may take".into(),
            near => format!("did you mean {}?", near.join(", ")),
        }
    }
}

impl<'a> Session<'a> {
    /// It calls nobody.
    pub(crate) fn open(ui: &'a Ui, address: &Address) -> Result<Self> {
        let url = address
            .url
            .clone()
            .map_or_else(SavedLogin::current_url, Ok)?;
        let saved = SavedLogin::at(&url)?;
        let mut options = saved
            .record()
            .map(|record| record.options)
            .unwrap_or_default();
        options.url = url;
        if let Some(path) = &address.ca_file {
            options.ca_file = Some(std::path::absolute(path)?);
        }
        Ok(Self { ui, saved, options })
    }

    pub(crate) fn record(&self) -> Option<Record> {
        self.saved.record()
    }

    /// Signs in, and makes this the deployment of commands that name none.
    pub(crate) async fn log_in(&self, trip: &Trip) -> Result<Record> {
        let record = in_turn(self.ui, trip, &self.saved.lock(), self.sign_in(trip)).await?;
        self.saved.make_current()?;
        Ok(record)
    }

    /// The record, after a sign-in if there is none.
    pub(crate) async fn ready(&self, trip: &Trip) -> Result<Record> {
        match self.record() {
            _ if trip.switch_user => self.sign_in(trip).await,
            Some(record) => Ok(record),
            None => self.renew(trip, None).await,
        }
    }

    /// What today's rules give. None if the login has ended.
    pub(crate) async fn refresh(&self, record: Record) -> Result<Option<Record>> {
        if record.listing.expires_at.is_none() {
            return Ok(Some(record));
        }
        let Some(login) = self.saved.login(self.ui) else {
            return Ok(None);
        };
        let listing = self.send(&login, &[("want", "choices")], None).await;
        if has_ended(&listing) {
            return Ok(None);
        }
        let listing: Listing = listing?;
        let is_current = self
            .record()
            .is_some_and(|now| now.listing.user == listing.user);
        ensure!(
            is_current,
            "another command has meanwhile signed out, or signed in as someone else"
        );
        self.saved.save_record(&record.options, listing).map(Some)
    }

    /// The target that was given, or else the one that the user picks.
    pub(crate) async fn target(&self, record: &Record, given: Option<Target>) -> Result<Target> {
        if let Some(target) = given {
            return Ok(target);
        }
        ensure!(
            self.ui.can_ask() && self.ui.is_terminal(Stream::Error),
            "name an [ACCOUNT/]AGENCY, since there is no terminal to ask in; `fedbridge whoami` \
             lists yours"
        );
        let today = self.refresh(record.clone()).await.ok().flatten();
        let line = |choice: &ListedChoice| Choice {
            name: choice.target.to_string(),
            meaning: format!(
                "{}  {}",
                choice.account_id,
                choice.label.as_deref().unwrap_or_default()
            ),
            value: choice.target.clone(),
        };
        let choices = today.as_ref().unwrap_or(record).listing.choices.iter();
        self.ui
            .search("Which account and agency?", choices.map(line).collect())
    }

    /// Saved ones if they will do, with no call.
    pub(crate) async fn keys(
        &self,
        trip: &Trip,
        record: &Record,
        target: &Target,
        duration: Duration,
    ) -> Result<Keys> {
        let renew = async {
            let seconds = Some(duration.seconds());
            let keys: Keys = match self
                .through_login(trip, record, target, &[("want", "keys")], seconds)
                .await?
            {
                Some(keys) => keys,
                None => {
                    self.go(trip, &Wish::Agency(target.clone()), seconds)
                        .await?
                }
            };
            // The browser, or another command, may have signed in as someone else meanwhile.
            let saving = match self
                .record()
                .filter(|record| Some(&record.listing.user) == keys.user.as_ref())
            {
                Some(record) => {
                    self.saved
                        .keys(&record, target)
                        .put(self.ui, &keys, duration.seconds())
                }
                None => Err(anyhow!(
                    "they are those of {}, and the login is not",
                    keys.user.as_deref().unwrap_or_default()
                )),
            };
            if let Err(error) = saving {
                self.ui.warn(format!("the keys were not saved: {error:#}"));
            }
            Ok(keys)
        };
        self.saved
            .keys(record, target)
            .or_else(self.ui, trip, Some(duration), renew)
            .await
    }

    /// New keys, if there is a login and it gets them. It begins no sign-in.
    pub(crate) async fn keys_by_login(&self, target: &Target, seconds: u32) -> Option<Keys> {
        let fields = [wish::parameters(target), vec![("want", "keys")]].concat();
        self.send(&self.saved.login(self.ui)?, &fields, Some(seconds))
            .await
            .ok()
    }

    /// A link that opens the console at once, or else one that signs in on the way there.
    pub(crate) async fn console_link(
        &self,
        trip: &Trip,
        record: &Record,
        target: &Target,
        region: Option<&str>,
    ) -> Result<String> {
        let mut service = url::Url::parse(&record.listing.console_url)?;
        if let Some(region) = region {
            let others: Vec<_> = service
                .query_pairs()
                .into_owned()
                .filter(|(name, _)| name != "region")
                .collect();
            service
                .query_pairs_mut()
                .clear()
                .extend_pairs(others)
                .append_pair("region", region);
        }
        let place = ("service", service.as_str());
        if let Some(Link { url }) = self
            .through_login(trip, record, target, &[("want", "console"), place], None)
            .await?
        {
            // The system's opener would start a program for another scheme.
            return values::address(&url)
                .map_err(|problem| anyhow!("the console link is refused: {problem}"));
        }
        let query = text::form(&[wish::parameters(target), vec![place]].concat());
        Ok(text::with_query(
            &Route::FederationLogin.url(&self.options.url, ""),
            &query,
        ))
    }

    /// None if only the browser can give it. A login that has ended is replaced on the way.
    async fn through_login<T: DeserializeOwned>(
        &self,
        trip: &Trip,
        record: &Record,
        target: &Target,
        fields: &[(&str, &str)],
        seconds: Option<u32>,
    ) -> Result<Option<T>> {
        let fields = [fields, &wish::parameters(target)].concat();
        let (mut record, mut is_renewed) = (record.clone(), false);
        while record.listing.expires_at.is_some() {
            let login = self.saved.login(self.ui);
            if let Some(login) = &login {
                let answer = self.send(login, &fields, seconds).await;
                match Refused::code_of(&answer) {
                    Some(Code::BrowserNeeded) => return Ok(None),
                    Some(Code::AgencyNotPermitted) => {
                        let today = self.refresh(record.clone()).await.ok().flatten();
                        let advice = today.unwrap_or(record).advice(target);
                        return answer
                            .map(Some)
                            .map_err(|error| anyhow!("{target}: {error}; {advice}"));
                    }
                    Some(Code::BadDuration) => {
                        return answer.map(Some).map_err(|error| {
                            anyhow!("{error}; near a login's end, `fedbridge login` allows more")
                        });
                    }
                    _ if has_ended(&answer) && !is_renewed => {}
                    _ => return answer.map(Some),
                }
            }
            if is_renewed
                || record
                    .choice(target)
                    .is_some_and(|choice| choice.needs_browser)
            {
                return Ok(None);
            }
            (record, is_renewed) = (self.renew(trip, Some((&record, login))).await?, true);
        }
        let unknown = || {
            format!(
                "{target} was not yours at your last `fedbridge login`; {}",
                record.advice(target)
            )
        };
        record.choice(target).with_context(unknown).map(|_| None)
    }

    /// Signs in, unless another command has meanwhile replaced this record and its login.
    async fn renew(&self, trip: &Trip, ended: Option<(&Record, Option<String>)>) -> Result<Record> {
        let work = async {
            let is_new = |record: &Record| match &ended {
                Some((old, login)) => {
                    old.listing.expires_at.is_some() != record.listing.expires_at.is_some()
                        || self.saved.login(self.ui) != *login
                }
                None => true,
            };
            if let Some(record) = self.record().filter(is_new) {
                return Ok(record);
            }
            if ended.is_some() {
                self.ui.tell("Your login has ended.");
            }
            self.sign_in(trip).await
        };
        in_turn(self.ui, trip, &self.saved.lock(), work).await
    }

    async fn sign_in(&self, trip: &Trip) -> Result<Record> {
        let Begun { login, listing } = self.go(trip, &Wish::Login, None).await?;
        let former = self.record().map(|old| old.listing.user);
        let warn = |error| self.ui.warn(format!("{error:#}"));
        if former.as_ref() != Some(&listing.user) || login.is_none() {
            self.saved.forget_secrets(self.ui).unwrap_or_else(warn);
        }
        if former.is_some_and(|user| user != listing.user) {
            profile::forget_keys_from(self.ui, &self.options.url).unwrap_or_else(warn);
        }
        let who = format!("Signed in to {} as {}", self.options.url, listing.known_as);
        let news = match (login, &listing.expires_at) {
            (Some(login), Some(end)) => {
                let place = self
                    .saved
                    .save_login(self.ui, &login, self.options.no_keyring)?;
                format!("{who}, until {end}. The login is kept in {place}.")
            }
            _ => format!(
                "{who}. It has no broker.terminal_seconds, so new keys will need the browser."
            ),
        };
        let record = self.saved.save_record(&self.options, listing)?;
        self.ui.tell(news);
        Ok(record)
    }

    async fn go<T: DeserializeOwned>(
        &self,
        trip: &Trip,
        wish: &Wish,
        seconds: Option<u32>,
    ) -> Result<T> {
        let mut trip = trip.clone();
        trip.port = trip.port.or(self.options.port);
        trip.take(self.ui, &self.deployment()?, wish, seconds).await
    }

    async fn send<T: DeserializeOwned>(
        &self,
        login: &str,
        fields: &[(&str, &str)],
        seconds: Option<u32>,
    ) -> Result<T> {
        let fields = [&[("login", login)], fields].concat();
        self.deployment()?
            .post(Route::TerminalLogin, &fields, seconds, None)
            .await
    }

    fn deployment(&self) -> Result<Deployment> {
        Deployment::new(self.ui, &self.options.url, self.options.ca_file.as_deref())
    }
}
