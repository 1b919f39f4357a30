//! The attributes that the settings map from claims.

use std::collections::{BTreeMap, BTreeSet};

use fedbridge_protocol::identity::{Groups, User};
use fedbridge_protocol::saml::{Attribute, AttributeFormat, Attributes, NameIdFormat, Scopes};

use crate::table::{SettingsError, Table};

pub(super) const NAME_ID_FORMATS: [(&str, NameIdFormat); 4] = [
    ("transient", NameIdFormat::Transient),
    ("persistent", NameIdFormat::Persistent),
    ("email", NameIdFormat::Email),
    ("unspecified", NameIdFormat::Unspecified),
];
const FORMATS: [(&str, AttributeFormat); 3] = [
    ("uri", AttributeFormat::Uri),
    ("basic", AttributeFormat::Basic),
    ("unspecified", AttributeFormat::Unspecified),
];

#[derive(Debug)]
pub(crate) struct AttributeMap {
    /// By the attribute's name.
    mapped: BTreeMap<String, Mapping>,
    fixed: BTreeMap<String, Vec<String>>,
    pub(super) scopes: Scopes,
}

#[derive(Debug)]
struct Mapping {
    source: Source,
    /// Absent: the one that fits the name.
    format: Option<AttributeFormat>,
}

#[derive(Debug)]
enum Source {
    Claim(String),
    /// A claim, and what each of its values becomes. Other values are left out.
    Translated(String, BTreeMap<String, Vec<String>>),
    NameId(NameIdFormat),
}

impl AttributeMap {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        let map = Self {
            mapped: table.map("attributes", Mapping::read)?,
            fixed: table.map("fixed_attributes", Table::list)?,
            scopes: Scopes(table.list("scopes")?.unwrap_or_default()),
        };
        if let Some(name) = map.fixed.keys().find(|name| map.mapped.contains_key(*name)) {
            return Err(table.error(
                "fixed_attributes",
                format!("has {name:?}, which `attributes` has too"),
            ));
        }
        if let Some(scope) = map.scopes.0.iter().find(|scope| {
            !scope
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
        }) {
            return Err(table.error(
                "scopes",
                format!("has {scope:?}, and must list domains such as corp.example"),
            ));
        }
        Ok(map)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.mapped
            .keys()
            .chain(self.fixed.keys())
            .map(String::as_str)
    }

    pub(crate) fn claims(&self) -> impl Iterator<Item = &str> {
        self.mapped
            .values()
            .filter_map(|mapping| match &mapping.source {
                Source::Claim(claim) | Source::Translated(claim, _) => Some(claim.as_str()),
                Source::NameId(NameIdFormat::Email) => Some("email"),
                Source::NameId(_) => None,
            })
    }

    /// The attributes whose value is a NameID, without that value.
    pub(crate) fn name_ids(&self) -> Vec<(Attribute, NameIdFormat)> {
        let mut found = Vec::new();
        for (name, mapping) in &self.mapped {
            if let Source::NameId(format) = mapping.source {
                found.push((mapping.attribute(name, Vec::new()), format));
            }
        }
        found
    }

    pub(crate) fn of(&self, user: &User, released_groups: &Groups) -> Attributes {
        let released = |claim: &str| {
            let mut values = user.values(claim);
            if user.is_groups(claim) {
                values.retain(|group| released_groups.contains(group));
            }
            values
        };
        let mut attributes = Attributes::default();
        for (name, mapping) in &self.mapped {
            let values = match &mapping.source {
                Source::Claim(claim) => released(claim),
                Source::Translated(claim, table) => {
                    let (values, unknown) = translate(&released(claim), table);
                    if unknown > 0 {
                        attributes.warnings.push(format!(
                            "{unknown} values of the claim {claim} are left out of {name}: its \
                             `values` does not list them"
                        ));
                    }
                    values
                }
                Source::NameId(_) => continue,
            };
            self.add(&mut attributes, mapping.attribute(name, values));
        }
        for (name, values) in &self.fixed {
            self.add(&mut attributes, Attribute::new(name, values.clone()));
        }
        attributes
    }

    fn add(&self, attributes: &mut Attributes, mut attribute: Attribute) {
        let name = attribute.name.clone();
        attributes.keep(
            &mut attribute,
            "it does not end in one of the app's scopes",
            |value| self.scopes.allow(&name, value),
        );
        attributes.add(attribute);
    }
}

/// Gives each result once, and counts the values that the table lacks.
fn translate(values: &[String], table: &BTreeMap<String, Vec<String>>) -> (Vec<String>, usize) {
    let mut seen = BTreeSet::new();
    let results = values.iter().filter_map(|value| table.get(value)).flatten();
    let results = results
        .filter(|result| seen.insert(*result))
        .cloned()
        .collect();
    (
        results,
        values
            .iter()
            .filter(|value| !table.contains_key(*value))
            .count(),
    )
}

impl Mapping {
    fn read(attributes: &Table<'_>, name: &str) -> Result<Option<Self>, SettingsError> {
        if !attributes.has_table(name) {
            return Ok(attributes.text(name)?.map(|claim| Self {
                source: Source::Claim(claim),
                format: None,
            }));
        }
        let table = attributes.table(name)?;
        table.allow(&[&["claim", "values", "name_id", "format"]])?;
        let has_values = table.table("values")?.is_present();
        let source = match (
            table.text("claim")?,
            table.choice("name_id", &NAME_ID_FORMATS)?,
        ) {
            (Some(claim), None) if has_values => {
                Source::Translated(claim, table.map("values", Table::list)?)
            }
            (Some(claim), None) => Source::Claim(claim),
            (None, Some(format)) if !has_values => Source::NameId(format),
            _ => {
                return Err(attributes.error(
                    name,
                    "needs either `claim`, with or without `values`, or `name_id`",
                ));
            }
        };
        Ok(Some(Self {
            source,
            format: table.choice("format", &FORMATS)?,
        }))
    }

    fn attribute(&self, name: &str, values: Vec<String>) -> Attribute {
        let attribute = Attribute::new(name, values);
        Attribute {
            format: self.format.unwrap_or(attribute.format),
            ..attribute
        }
    }
}
