//! The NameID by which a service provider knows a user.

use std::sync::Arc;

use fedbridge_protocol::identity::User;
use fedbridge_protocol::limits::NAME_ID_CHARS;
use fedbridge_protocol::saml::{NameId, NameIdFormat, Status};
use fedbridge_protocol::{visible, xml};
use fedbridge_shared::apps::App;
use fedbridge_shared::secrets::SecretReader;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Context, Parts, functions};

use crate::no_assertion::NoAssertion;

pub(crate) struct NameIds {
    settings: Arc<Settings>,
    pairwise_key: SecretReader,
}

impl NameIds {
    pub(crate) fn new(parts: &Parts<functions::AcsPost>) -> Self {
        Self {
            settings: parts.settings(),
            pairwise_key: parts.pairwise_key(),
        }
    }

    pub(crate) async fn prefetch(&self, context: &Context) {
        self.pairwise_key.prefetch(context).await;
    }

    pub(crate) async fn of(
        &self,
        context: &Context,
        app: &App,
        format: NameIdFormat,
        user: &User,
    ) -> Result<NameId, NoAssertion> {
        if let Some(claim) = app.name_id_claim(format) {
            return from_claim(app, format, user, claim);
        }
        let opaque = match format {
            NameIdFormat::Transient => NameId::transient(),
            NameIdFormat::Persistent => {
                let key = self.pairwise_key.get(context).await?.bytes()?;
                NameId::pairwise(key.as_slice(), &app.provider.entity_id, user.id())
            }
            _ => return Ok(NameId::new(format, user.id().to_owned())),
        };
        Ok(opaque.qualified(
            &app.entity_id(self.settings.public_url()?),
            &app.provider.entity_id,
        ))
    }
}

fn from_claim(
    app: &App,
    format: NameIdFormat,
    user: &User,
    claim: &str,
) -> Result<NameId, NoAssertion> {
    let source = app.admit_source(user.member().source(), format);
    source.map_err(|refusal| NoAssertion::Declined(Status::InvalidNameIdPolicy, refusal.detail))?;
    let value = user.text(claim).unwrap_or_default();
    // As with `sub`, padding is refused: a service provider that trims it would make two users one.
    let is_plain = (1..=NAME_ID_CHARS).contains(&value.chars().count())
        && !visible::is_padded(&value)
        && xml::is_legal_text(&value);
    let is_address = value.contains('@') && !value.contains(char::is_whitespace);
    let is_released = !user.is_groups(claim) || app.released_groups.contains(&value);
    if is_plain && is_released && (is_address || format != NameIdFormat::Email) {
        return Ok(NameId::new(format, value.into_owned()));
    }
    let wanted = if format == NameIdFormat::Email {
        "verified e-mail address"
    } else {
        "single unpadded text"
    };
    Err(NoAssertion::Declined(
        Status::InvalidNameIdPolicy,
        format!(
            "the user has no {wanted} in the claim {claim}, for a NameID of the format {}",
            format.uri()
        ),
    ))
}
