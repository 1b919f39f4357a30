//! Where a service provider's metadata and the app's settings do not fit each other.

use fedbridge_protocol::Quoted;
use fedbridge_protocol::saml::{Scopes, ServiceProvider};

use super::attributes::AttributeMap;
use crate::apps::policy::Advice;

pub(super) fn advice(provider: &ServiceProvider, attributes: &AttributeMap) -> Vec<Advice> {
    let mut advice = Vec::new();
    if provider.logout.is_some() && provider.signing_keys.is_empty() {
        advice.push(Advice {
            problem: "the service provider offers logout and has no signing key, so its logout \
                      requests are refused"
                .into(),
            cure: "give it a signing key and have it sign logout requests, or turn its single \
                   logout off",
        });
    }
    let is_mapped = |name: &str| attributes.names().any(|mapped| mapped == name);
    for required in &provider.required_attributes {
        // Many list an attribute twice, under its OID and an older name.
        let mut spellings = provider.required_attributes.iter().filter(|other| {
            other.name == required.name
                || (other.friendly_name.is_some() && other.friendly_name == required.friendly_name)
        });
        if !spellings.any(|spelling| is_mapped(&spelling.name)) {
            let also = required
                .friendly_name
                .as_ref()
                .map(|name| format!(" ({})", Quoted(name)))
                .unwrap_or_default();
            advice.push(Advice {
                problem: format!(
                    "the service provider requires the attribute {}{also}, which is not mapped",
                    Quoted(&required.name)
                ),
                cure: "add it under that name to the app's `attributes` or `fixed_attributes`",
            });
        }
    }
    if attributes.scopes.0.is_empty()
        && let Some(name) = attributes.names().find(|name| Scopes::is_scoped(name))
    {
        advice.push(Advice {
            problem: format!(
                "{name} is a scoped attribute, and Shibboleth drops it unless our metadata lists \
                 its domain"
            ),
            cure: "list your domains in the app's `scopes`",
        });
    }
    advice
}
