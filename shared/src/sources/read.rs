//! Reads `[login]` and `[sources.NAME]`, and lists the kinds.

use std::collections::{BTreeMap, BTreeSet};

use fedbridge_protocol::identity::{ClaimNames, EmailTrust, FIRST_SOURCE, Trust};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::AuthnContexts;

use super::kind::{Connection, Kind};
use super::source::{Source, Sources};
use super::workload::{self, Platform};
use super::{chat, handoff, oidc};
use crate::table::{SettingsError, Table, check_name};

/// The first is the default.
pub const KINDS: &[Kind] = &[
    handoff::KIND,
    oidc::KIND,
    chat::feishu::KIND,
    chat::dingtalk::KIND,
    chat::wecom::KIND,
];

const COMMON_KEYS: &[&str] = &[
    "kind",
    "label",
    "groups",
    "email_domains",
    "authn_context",
    "authn_context_order",
];

pub(crate) fn keys() -> impl Iterator<Item = &'static [&'static str]> {
    let own = KINDS.iter().flat_map(|kind| kind.keys.iter().copied());
    [COMMON_KEYS].into_iter().chain(own)
}

pub(crate) fn platform_keys() -> &'static [&'static str] {
    workload::KEYS
}

/// The sources of workloads. They need no `[login]`.
pub(crate) fn platforms(
    top: &Table<'_>,
    logged: &[String],
) -> Result<Vec<Platform>, SettingsError> {
    let (tables, mut all) = (top.table("sources")?, Vec::<Platform>::new());
    for name in tables.keys() {
        check_name(name).map_err(|problem| tables.error(name, problem))?;
        if name == FIRST_SOURCE {
            return Err(tables.error(name, "has the name of [login]; choose another"));
        }
        let table = tables.table(name)?;
        if !is_platform(&table)? {
            continue;
        }
        let platform = Platform::read(&table, name, logged)?;
        // Clusters often share an issuer's name, and only their keys tell them apart.
        let is_twin =
            |other: &&Platform| other.issuer == platform.issuer && other.keys == platform.keys;
        if let Some(other) = all.iter().find(is_twin) {
            return Err(table.error(
                "issuer",
                format!(
                    "is that of [sources.{}]; one source serves any number of rules",
                    other.name()
                ),
            ));
        }
        all.push(platform);
    }
    Ok(all)
}

fn is_platform(table: &Table<'_>) -> Result<bool, SettingsError> {
    Ok(table
        .text("kind")?
        .is_some_and(|kind| kind.eq_ignore_ascii_case(workload::KIND)))
}

/// The sources at which people sign in. `kept` are the claims that stay with a user after that.
pub(crate) fn read(top: &Table<'_>, kept: &[String]) -> Result<Sources, SettingsError> {
    let (login, others) = (top.table("login")?, top.table("sources")?);
    let plain = Trust {
        names: ClaimNames::keeping(kept.to_vec()),
        ..Trust::default()
    };
    let mut all = Vec::new();
    if login.is_present() {
        let others = others.keys().map(String::from).collect();
        all.push(read_source(
            &login,
            Trust {
                others,
                ..plain.clone()
            },
        )?);
    }
    for name in others.keys() {
        if is_platform(&others.table(name)?)? {
            continue;
        }
        if all.is_empty() {
            return Err(others.error(name, "needs [login], which is the first source"));
        }
        let table = others.table(name)?;
        let trust = Trust {
            source: Some(name.to_owned()),
            ..plain.clone()
        };
        let source = read_source(&table, trust)?;
        if let Some(twin) = all.iter().find(|other| other.is_twin_of(&source)) {
            return Err(table.error(
                "issuer",
                format!(
                    "and the keys are those of [{}], so the users of one could pass for the \
                     other's",
                    twin.table()
                ),
            ));
        }
        all.push(source);
    }
    Ok(Sources(all))
}

fn read_source(table: &Table<'_>, mut trust: Trust) -> Result<Source, SettingsError> {
    let kind = read_kind(table, &trust)?;
    let secret = trust
        .source
        .clone()
        .map_or(kind.secret.clone(), Secret::Source);
    let connection = (kind.read)(table, secret)?;
    let trusts = [
        ("verified", EmailTrust::Verified),
        ("always", EmailTrust::Always),
    ];
    let email_trust = table.choice("trust_email", &trusts)?;
    trust.email = email_trust.unwrap_or_default();
    trust.groups = read_groups(table)?;
    trust.email_domains = read_domains(table)?;
    if !trust.is_first() || connection.tokens.is_none() {
        trust.groups.get_or_insert_default();
        trust.email_domains.get_or_insert_default();
    }
    trust.names = read_claims(table, &trust, &connection)?;
    Ok(Source {
        kind,
        trust,
        email_trust,
        contexts: AuthnContexts::new(
            table.map("acr", Table::text)?,
            table.text("authn_context")?,
            table.list("authn_context_order")?,
        ),
        label: table.text("label")?,
        connection,
    })
}

/// Also refuses the keys of other kinds.
fn read_kind(table: &Table<'_>, trust: &Trust) -> Result<&'static Kind, SettingsError> {
    table.allow(&keys().collect::<Vec<_>>())?;
    let mut choices: Vec<_> = KINDS.iter().map(|kind| (kind.name, Some(kind))).collect();
    // So that a misspelt kind is offered this one too.
    choices.extend((!trust.is_first()).then_some((workload::KIND, None)));
    let usual = KINDS.first().filter(|_| trust.is_first());
    let kind = table
        .choice("kind", &choices)?
        .unwrap_or(usual)
        .ok_or_else(|| table.missing("kind"))?;
    match table
        .keys()
        .find(|key| !COMMON_KEYS.contains(key) && !kind.takes(key))
    {
        Some(key) => {
            let owners = KINDS.iter().filter(|other| other.takes(key));
            let owners: Vec<_> = owners.map(|other| format!("{:?}", other.name)).collect();
            Err(table.error(key, format!("is only for kind = {}", owners.join(" or "))))
        }
        None => Ok(kind),
    }
}

fn read_groups(
    table: &Table<'_>,
) -> Result<Option<BTreeMap<String, BTreeSet<String>>>, SettingsError> {
    if table.list("groups").is_ok_and(|list| list.is_some()) {
        return Err(table.error(
            "groups",
            "must give each of your groups with the source's own, as in { staff = [\"*\"] }",
        ));
    }
    if !table.table("groups")?.is_present() {
        return Ok(None);
    }
    let groups = table.map("groups", |table, ours| {
        Ok(table.list(ours)?.map(BTreeSet::from_iter))
    })?;
    if groups.contains_key("*") {
        return Err(table.error(
            "groups",
            "has \"*\" among your groups; it belongs on the right, as in { staff = [\"*\"] }",
        ));
    }
    Ok(Some(groups))
}

fn read_domains(table: &Table<'_>) -> Result<Option<Vec<String>>, SettingsError> {
    let domains = table.list("email_domains")?;
    let is_domain = |domain: &&String| {
        domain
            .chars()
            .all(|c| c.is_alphanumeric() || ".-".contains(c))
    };
    match domains.iter().flatten().find(|domain| !is_domain(domain)) {
        Some(other) => Err(table.error(
            "email_domains",
            format!("has {other:?}, and must list domains such as corp.example"),
        )),
        None => Ok(domains),
    }
}

fn read_claims(
    table: &Table<'_>,
    trust: &Trust,
    connection: &Connection,
) -> Result<ClaimNames, SettingsError> {
    let mut names = trust.names.clone();
    if !trust.is_first() {
        // Any claim may be named here, since such a source gives no other.
        for (ours, theirs) in table.map("claims", Table::text)? {
            names.rename(&ours, theirs);
        }
        return Ok(names);
    }
    if connection
        .tokens
        .as_ref()
        .is_some_and(|tokens| tokens.client_id.is_some())
    {
        // OIDC Core 5.1.
        names.rename("mobile", "phone_number".into());
    }
    renamed(names, table)
}

/// `names` with the table's `claims` laid over them.
pub(crate) fn renamed(
    mut names: ClaimNames,
    table: &Table<'_>,
) -> Result<ClaimNames, SettingsError> {
    let claims = table.table("claims")?;
    claims.allow(&[ClaimNames::KNOWN])?;
    for claim in ClaimNames::KNOWN {
        if let Some(path) = claims.text(claim)? {
            names.rename(claim, path);
        }
    }
    Ok(names)
}
