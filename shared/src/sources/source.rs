//! One source of users, whatever its kind, and all of them together.

use fedbridge_protocol::identity::{EmailTrust, Member, RequiredAcr, Trust, User};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::AuthnContexts;
use fedbridge_protocol::{Code, Quoted, Refusal, crypto, text, urls};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::call::{Call, Return, Trip};
use super::client::SourceClient;
use super::connector::{Finding, SignOutPage};
use super::kind::{Connection, Kind};
use super::tokens::{TokenKeys, Tokens};
use crate::context::Context;

#[derive(Debug)]
pub struct Source {
    pub kind: &'static Kind,
    pub trust: Trust,
    /// As the settings have it. Absent, it means `Always`, and `check` warns.
    pub email_trust: Option<EmailTrust>,
    pub contexts: AuthnContexts,
    pub(super) label: Option<String>,
    pub(super) connection: Connection,
}

/// `[login]` comes first, and there is no other without it.
#[derive(Debug, Default)]
pub struct Sources(pub(super) Vec<Source>);

/// A user in a ticket. Only today's settings give them back.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Remembered(Form);

/// The release 430d1c6 cannot read the second, so during an upgrade it takes no other source's user for the first's.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Form {
    First(Member),
    Other { from_another_source: Member },
}

impl Source {
    pub fn name(&self) -> &str {
        self.trust.name()
    }

    /// The name of its table in the settings.
    pub fn table(&self) -> String {
        match &self.trust.source {
            Some(name) => format!("sources.{name}"),
            None => self.name().to_owned(),
        }
    }

    /// In English and in Chinese.
    pub fn labels(&self) -> [String; 2] {
        let host = || Some(urls::web_url(self.site_url()).ok()?.host_str()?.to_owned());
        let own = match (&self.label, self.kind.label) {
            (None, Some(labels)) => return labels.map(String::from),
            (label, _) => label
                .clone()
                .or_else(|| self.trust.source.clone())
                .or_else(host),
        };
        [own.clone().unwrap_or_default(), own.unwrap_or_default()]
    }

    /// The address by which users know it.
    pub fn site_url(&self) -> &str {
        &self.connection.site_url
    }

    /// The secret that finishing a sign-in needs.
    pub fn secret(&self) -> Option<&Secret> {
        self.connection.secret.as_ref()
    }

    /// Absent where a directory is asked. Such a source takes no `prompt`, and cannot say when or how a user signed in.
    pub fn tokens(&self) -> Option<&Tokens> {
        self.connection.tokens.as_ref()
    }

    pub fn token_keys(&self) -> Option<&TokenKeys> {
        self.tokens().map(|tokens| &tokens.keys)
    }

    /// The values that the other side issued, by key.
    pub fn issued(&self) -> &[(&'static str, String)] {
        &self.connection.issued
    }

    /// It changes with whatever decides who its users are and which groups they get.
    pub fn fingerprint(&self) -> String {
        let issuer = self.tokens().map(|tokens| &tokens.issuer);
        let terms = json!([self.kind.name, issuer, self.issued(), self.trust.groups]);
        format!("{:.16}", text::base64url(crypto::sha256(terms.to_string())))
    }

    /// Whether a token of either would pass for the other's.
    pub(super) fn is_twin_of(&self, other: &Self) -> bool {
        self.tokens().is_some() && self.tokens() == other.tokens()
    }

    /// Whether we hand it the codes that browsers bring, at an address that its own operator chooses.
    pub fn is_sent_codes(&self) -> bool {
        self.tokens()
            .is_some_and(|tokens| tokens.client_id.is_some())
    }

    /// As far as the settings show.
    pub fn signs_out(&self) -> bool {
        self.connection.signs_out
    }

    pub fn could_meet(&self, required: &RequiredAcr) -> bool {
        required.0.is_empty() || self.gives_acr()
    }

    pub fn gives_acr(&self) -> bool {
        self.tokens().is_some() && self.trust.gives_acr()
    }

    /// The value of `source` in the address to which it sends browsers back.
    pub fn name_in_return(&self) -> Option<&str> {
        self.connection.has_own_return.then(|| self.name())
    }

    /// That address, on the route that has this URL.
    pub fn return_to(&self, url: String) -> String {
        match self.name_in_return() {
            Some(name) => text::with_query(&url, &text::form(&[("source", name)])),
            None => url,
        }
    }

    /// Fetches what the browser's departure will need. A failure is cached, and reaches that step.
    pub(crate) async fn prefetch_departure(&self, context: &Context, client: &SourceClient) {
        if let Some(keys @ TokenKeys::Discovered(_)) = self.token_keys() {
            let _ = client.documents.provider(context, keys).await;
        }
    }

    /// The same for its return.
    pub(crate) async fn prefetch_return(&self, context: &Context, client: &SourceClient) {
        match self.token_keys() {
            Some(TokenKeys::Discovered(_)) => {
                drop(client.documents.oidc.preconnect(self.site_url()))
            }
            Some(keys) => return client.prefetch(context, keys).await,
            None => {}
        }
        if let Some(secret) = self.secret() {
            client.reader(secret).prefetch(context).await;
        }
    }

    pub(crate) async fn sign_in_url(
        &self,
        context: &Context,
        client: &SourceClient,
        trip: &Trip<'_>,
    ) -> Result<String, Refusal> {
        self.connection
            .connector
            .sign_in_url(&self.call(context, client), trip)
            .await
    }

    pub(crate) async fn user(
        &self,
        context: &Context,
        client: &SourceClient,
        back: &Return<'_>,
    ) -> Result<User, Refusal> {
        self.connection
            .connector
            .user(&self.call(context, client), back)
            .await
    }

    pub(crate) async fn sign_out_page(
        &self,
        context: &Context,
        client: &SourceClient,
    ) -> Result<Option<SignOutPage>, Refusal> {
        self.connection
            .connector
            .sign_out_page(&self.call(context, client))
            .await
    }

    /// Tries all that can be tried without a user.
    pub async fn check(
        &self,
        context: &Context,
        client: &SourceClient,
        return_to: Option<&str>,
    ) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Some(keys) = self.token_keys().filter(|keys| keys.secret().is_none()) {
            findings.push(Finding::of_keys(client.count_keys(context, keys).await));
        }
        findings.extend(
            self.connection
                .connector
                .check(&self.call(context, client), return_to)
                .await,
        );
        findings
    }

    fn call<'a>(&'a self, context: &'a Context, client: &'a SourceClient) -> Call<'a> {
        Call {
            context,
            client,
            trust: &self.trust,
        }
    }
}

impl Sources {
    pub fn all(&self) -> &[Source] {
        &self.0
    }

    pub fn first(&self) -> Option<&Source> {
        self.0.first()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn are_several(&self) -> bool {
        self.0.len() > 1
    }

    pub fn named(&self, name: &str) -> Option<&Source> {
        self.0.iter().find(|source| source.name() == name)
    }

    /// The one that a ticket or a user names.
    pub fn require(&self, name: &str) -> Result<&Source, Refusal> {
        self.named(name).ok_or_else(|| {
            Code::NotPermitted.because(format!(
                "the source {} is no longer in the settings",
                Quoted(name)
            ))
        })
    }

    pub fn secrets(&self) -> impl Iterator<Item = &Secret> {
        self.0.iter().filter_map(Source::secret)
    }

    /// The secret whose rules hold for this one: any that a site signs with is like `handoff`.
    pub fn like<'a>(&self, secret: &'a Secret) -> &'a Secret {
        let mut keys = self.0.iter().filter_map(Source::token_keys);
        if keys.any(|keys| keys.secret() == Some(secret)) {
            &Secret::Handoff
        } else {
            secret
        }
    }

    /// For `fedbridge try`, in settings that serve nobody else.
    pub fn put_everyone_in(&mut self, source: &str, group: &str) {
        let source = self
            .0
            .iter_mut()
            .find(|own| own.trust.source.as_deref() == Some(source));
        if let Some(groups) = source.and_then(|source| source.trust.groups.as_mut()) {
            groups.insert(group.to_owned(), ["*".to_owned()].into());
        }
    }

    /// Each file that proves our domain to a source, with its text.
    pub fn domain_files(&self) -> impl Iterator<Item = &(String, String)> {
        self.0
            .iter()
            .filter_map(|source| source.connection.domain_file.as_ref())
    }
}

impl Remembered {
    pub fn new(member: Member) -> Self {
        Self(if member.is_from_first_source() {
            Form::First(member)
        } else {
            Form::Other {
                from_another_source: member,
            }
        })
    }

    /// With no more than their source may say today, if it is still there.
    pub fn today(&self, sources: &Sources) -> Result<Member, Refusal> {
        let (Form::First(member)
        | Form::Other {
            from_another_source: member,
        }) = &self.0;
        member.within(&sources.require(member.source())?.trust)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_sources_user_has_the_released_form() {
        for source in [None, Some("guests".to_owned())] {
            let trust = Trust {
                source,
                ..Trust::default()
            };
            let member = Member::supposed(&trust, "u".into(), Vec::new(), Vec::new());
            let sealed = serde_json::to_value(Remembered::new(member)).unwrap();
            assert_eq!(
                serde_json::from_value::<Member>(sealed).is_ok(),
                trust.is_first()
            );
        }
    }
}
