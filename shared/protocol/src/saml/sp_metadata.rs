//! Reads a service provider's metadata. The operator vouches for the file, so its own signature is not checked.

use std::collections::BTreeMap;

use super::names::METADATA;
use super::service_provider::{FieldError, ServiceProvider, earliest, roles};
use crate::error::Quoted;
use crate::text::{self, TextError};
use crate::timestamp::Timestamp;
use crate::xml::{self, Canonical, Element, XmlError};

#[derive(Debug, thiserror::Error)]
pub enum MetadataError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("it is not well-formed XML: {0}")]
    Xml(#[from] XmlError),
    #[error("it is {0}, not a service provider's SAML metadata")]
    WrongFile(String),
    #[error(
        "it lists {count} service providers; choose one with `sp_entity_id`, such as {example:?}"
    )]
    Ambiguous { count: usize, example: String },
    #[error("it has no service provider {asked:?}; the nearest is {nearest:?}")]
    NoSuchEntity { asked: String, nearest: String },
    #[error(transparent)]
    Field(#[from] FieldError),
    #[error("its root {0} lacks SAML's namespace; add xmlns=\"{uri}\" to it", uri = METADATA.uri)]
    Namespace(String),
    #[error(
        "its service providers do not list SAML 2.0 in protocolSupportEnumeration, and older \
         versions are not served"
    )]
    OlderSaml,
}

/// A parsed file: one entity or an aggregate.
pub struct Metadata {
    /// The entities that have a SAML 2.0 service provider role. More than one under an ID is ambiguous.
    entities: BTreeMap<String, Vec<Entity>>,
    is_aggregate: bool,
}

struct Entity {
    element: Element,
    /// The earliest `validUntil` of the entity and the groups around it.
    valid_until: Option<Timestamp>,
}

impl Metadata {
    pub fn parse(bytes: &[u8]) -> Result<Self, MetadataError> {
        let text = text::decode(bytes)?;
        if let Some(kind) = wrong_kind(text.trim_start()) {
            return Err(MetadataError::WrongFile(kind.into()));
        }
        let root = xml::parse(&text)?;
        if !root.is(METADATA, "EntityDescriptor") && !root.is(METADATA, "EntitiesDescriptor") {
            if ["EntityDescriptor", "EntitiesDescriptor"].contains(&root.local_name()) {
                return Err(MetadataError::Namespace(root.local_name().into()));
            }
            return Err(MetadataError::WrongFile(format!(
                "XML whose root is {}",
                Quoted(root.local_name())
            )));
        }
        let has = |role| root.descendants().any(|element| element.is(METADATA, role));
        let if_none = if has("SPSSODescriptor") {
            MetadataError::OlderSaml
        } else if has("IDPSSODescriptor") {
            MetadataError::WrongFile("an identity provider's metadata".into())
        } else {
            MetadataError::WrongFile("metadata without a SAML 2.0 SPSSODescriptor".into())
        };
        let mut metadata = Self {
            entities: BTreeMap::new(),
            is_aggregate: root.is(METADATA, "EntitiesDescriptor"),
        };
        metadata.collect(root, None);
        if metadata.entities.is_empty() {
            return Err(if_none);
        }
        Ok(metadata)
    }

    fn collect(&mut self, element: Element, outer: Option<Timestamp>) {
        let valid_until = earliest(outer, &element);
        if element.is(METADATA, "EntitiesDescriptor") {
            for child in element.into_elements() {
                self.collect(child, valid_until);
            }
        } else if element.is(METADATA, "EntityDescriptor") && roles(&element).next().is_some() {
            let id = element.trimmed("entityID").unwrap_or_default().to_owned();
            self.entities.entry(id).or_default().push(Entity {
                element,
                valid_until,
            });
        }
    }

    pub fn provider(&self, entity_id: Option<&str>) -> Result<ServiceProvider, MetadataError> {
        let entity = self.entity(entity_id)?;
        Ok(ServiceProvider::read(&entity.element, entity.valid_until)?)
    }

    /// A file with these entities alone; `None` if this one is no aggregate.
    pub fn extract(&self, entity_ids: &[&str]) -> Result<Option<String>, MetadataError> {
        let mut aggregate = METADATA.element("EntitiesDescriptor");
        for id in entity_ids {
            let Entity {
                element,
                valid_until,
            } = self.entity(Some(id))?;
            let end = valid_until.map(|end| end.to_string());
            aggregate = aggregate.with(element.clone().set_some("validUntil", end.as_deref()));
        }
        Ok(self
            .is_aggregate
            .then(|| Canonical::default().write(&aggregate)))
    }

    fn entity(&self, entity_id: Option<&str>) -> Result<&Entity, MetadataError> {
        let ids = || self.entities.keys();
        let found = match entity_id {
            None if self.entities.len() > 1 => {
                return Err(MetadataError::Ambiguous {
                    count: self.entities.len(),
                    example: ids().next().cloned().unwrap_or_default(),
                });
            }
            None => self.entities.values().next(),
            Some(id) => self.entities.get(id),
        };
        match found.map(Vec::as_slice) {
            Some([entity]) => Ok(entity),
            Some(_) => {
                Err(FieldError::new("entityID", "the file has this entity more than once").into())
            }
            None => {
                let asked = entity_id.unwrap_or_default();
                let nearest = ids()
                    .min_by_key(|id| strsim::levenshtein(id, asked))
                    .cloned()
                    .unwrap_or_default();
                Err(MetadataError::NoSuchEntity {
                    asked: asked.to_owned(),
                    nearest,
                })
            }
        }
    }
}

/// Files that people take for metadata.
fn wrong_kind(text: &str) -> Option<&'static str> {
    let start = text
        .chars()
        .take(300)
        .collect::<String>()
        .to_ascii_lowercase();
    match start.chars().next() {
        None => Some("empty"),
        _ if start.contains("<!doctype html") || start.contains("<html") => {
            Some("a saved HTML page")
        }
        Some('<') => None,
        _ if start.starts_with("-----begin") => Some("a PEM certificate or key"),
        _ if start.starts_with("this xml file") => {
            Some("text copied from a browser's view of the file (save the file itself)")
        }
        Some('{' | '[') => Some("JSON"),
        _ => Some("plain text"),
    }
}

#[cfg(test)]
mod tests;
