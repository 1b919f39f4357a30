//! E-mail addresses and telephone numbers that the issuer has not verified (OIDC Core 5.1).
//!
//! They are removed from the claims before anything reads them, so no name of a claim can lead to one.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

use super::claims::{
    ClaimNames, at_path, is_address_word, items, plain, remove_path, split_namespace,
};
use crate::error::{Code, Quoted, Refusal};
use crate::limits::{CLAIM_PATH_BYTES, CLAIMS, CONTACT_VALUES};

type Claims = Map<String, Value>;

const PHONE_WORDS: [&str; 4] = ["phonenumber", "phone", "mobile", "mobilephone"];

/// What an address without a flag is worth. A flag that is false always wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EmailTrust {
    Verified,
    #[default]
    Always,
}

/// What the flags say about each claim, in any spelling: `email_verified`, `emailVerified`, `verified_email` and so on.
struct Flags(BTreeMap<String, bool>);

impl Flags {
    fn of(claims: &Claims) -> Self {
        let mut flags = BTreeMap::new();
        for path in paths(claims) {
            if let Some(subject) = subject_of_flag(&path)
                && let Some(flag) = at_path(claims, &path).and_then(read_flag)
            {
                *flags.entry(subject).or_insert(true) &= flag;
            }
        }
        Self(flags)
    }

    /// What the false flags speak of.
    fn denials(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(|(_, flag)| !**flag)
            .map(|(subject, _)| subject.as_str())
    }

    fn about(&self, path: &str) -> Option<bool> {
        self.0.get(&plain(path)).copied()
    }
}

/// Bounds the work of everything else here, so that one source cannot take the processor from the others.
pub(super) fn require_bounded(claims: &Claims, names: &ClaimNames) -> Result<(), Refusal> {
    let (mut all, mut contacts) = (0, 0);
    let mut objects = vec![(String::new(), claims)];
    while let Some((prefix, object)) = objects.pop() {
        for (name, value) in object {
            let path = format!("{prefix}{name}");
            all += 1;
            if names.is_address(&path) || subject_of_flag(&path).is_some() {
                contacts += items(value).len().max(1);
            }
            if all > CLAIMS || contacts > CONTACT_VALUES || path.len() > CLAIM_PATH_BYTES {
                return Err(Code::BadToken.because(format!(
                    "the user has over {CLAIMS} claims, over {CONTACT_VALUES} addresses and \
                     flags, or a claim whose name has over {CLAIM_PATH_BYTES} bytes"
                )));
            }
            objects.extend(value.as_object().map(|inner| (path + ".", inner)));
        }
    }
    Ok(())
}

/// Removes what is not to be trusted, and returns a line for the log about each claim.
pub(super) fn withhold(claims: &mut Claims, names: &ClaimNames, trust: EmailTrust) -> Vec<String> {
    let flags = Flags::of(claims);
    let denied = if flags.denials().next().is_some() {
        denied(claims, names, &flags)
    } else {
        Vec::new()
    };
    let mut unproven = Vec::new();
    if trust == EmailTrust::Verified {
        let all = address_paths(claims, names);
        unproven = all.clone();
        unproven.retain(|path| !is_vouched_for(claims, names, &flags, &all, path));
    }

    let mut lines = Vec::new();
    for (paths, why) in [
        (denied, "the issuer says that it is not verified"),
        (
            unproven,
            "no flag says that it is verified; see trust_email",
        ),
    ] {
        for path in paths {
            if at_path(claims, &path).is_some() {
                remove_path(claims, &path);
                lines.push(format!("the claim {} is withheld: {why}", Quoted(&path)));
            }
        }
    }
    lines
}

/// Each claim that holds an address, with its value.
pub(super) fn addresses(claims: &Claims, names: &ClaimNames) -> Vec<(String, Value)> {
    address_paths(claims, names)
        .into_iter()
        .filter_map(|path| Some((at_path(claims, &path)?.clone(), path)))
        .map(|(value, path)| (path, value))
        .collect()
}

/// The claims that a false flag speaks of, and those that repeat such an address.
fn denied(claims: &Claims, names: &ClaimNames, flags: &Flags) -> Vec<String> {
    let all = paths(claims);
    let mut denied: Vec<_> = all
        .iter()
        .filter(|path| flags.about(path) == Some(false))
        .cloned()
        .collect();
    let present: BTreeSet<_> = all.iter().map(|path| plain(path)).collect();
    let addresses: Vec<_> = all
        .iter()
        .filter(|path| holds_address(claims, names, path))
        .collect();
    for subject in flags.denials() {
        let (namespace, word) = split_namespace(subject);
        if PHONE_WORDS.contains(&word) {
            denied.extend(["phone_number", names.path("mobile")].map(String::from));
        } else if word.is_empty() {
            // A bare `verified` speaks of what stands beside it, unless that has a flag of its own.
            let beside = addresses.iter().filter(|path| {
                split_namespace(&plain(path)).0 == namespace && flags.about(path).is_none()
            });
            denied.extend(beside.copied().cloned());
        } else if is_address_word(word) && !present.contains(subject) {
            // It names no claim, so it may mean any address.
            denied.extend(addresses.iter().copied().cloned());
        } else if subject == "email" {
            denied.push(names.path("email").to_owned());
        }
    }

    let denied_addresses: Vec<_> = addresses
        .iter()
        .filter(|path| denied.contains(path))
        .filter_map(|path| at_path(claims, path))
        .collect();
    // The issuer vouches for its own identifier, even where that looks like an address.
    for path in all.iter().filter(|path| {
        !["sub", names.path("sub")].contains(&path.as_str()) || names.is_address(path)
    }) {
        if denied_addresses
            .iter()
            .any(|address| is_same(at_path(claims, path), address))
        {
            denied.push(path.clone());
        }
    }
    denied
}

/// Whether the claim at `path` is an address that no flag speaks of.
pub(super) fn lacks_flag(claims: &Claims, names: &ClaimNames, path: &str) -> bool {
    if !names.is_address(path) {
        return false;
    }
    let flags = Flags::of(claims);
    flags.about("email").is_none() && flags.about(path).is_none()
}

/// Prepares userinfo to be merged into an ID token, so that the more doubtful of the two wins.
pub(super) fn reconcile(token: &mut Claims, info: &mut Claims, names: &ClaimNames) {
    let claimed = paths(token);
    for path in paths(info) {
        let Some(subject) = subject_of_flag(&path) else {
            continue;
        };
        match at_path(info, &path).and_then(read_flag) {
            Some(false) => remove_path(token, &path),
            Some(true) => {
                // It speaks of userinfo's own value. If the token has another, it does not vouch for that one.
                let own = claimed
                    .iter()
                    .map(String::as_str)
                    .find(|claim| plain(claim) == subject);
                let own = own.or((subject == "email").then(|| names.path("email")));
                if own.is_some_and(|own| {
                    at_path(token, own).is_some_and(|value| Some(value) != at_path(info, own))
                }) {
                    remove_path(info, &path);
                }
            }
            None => {}
        }
    }
}

fn address_paths(claims: &Claims, names: &ClaimNames) -> Vec<String> {
    let mut all = paths(claims);
    all.retain(|path| holds_address(claims, names, path));
    all
}

/// A claim such as `verified_email` or `wants_email` is named like an address, and is none.
fn holds_address(claims: &Claims, names: &ClaimNames, path: &str) -> bool {
    let is_flag = |value| {
        !items(value).is_empty()
            && items(value)
                .iter()
                .all(|item| !item.is_array() && read_flag(item).is_some())
    };
    let is_the_address = path == names.path("email");
    names.is_address(path)
        && at_path(claims, path).is_some_and(|value| is_the_address || !is_flag(value))
}

/// A flag vouches for the value of the claim that it names, and the standard one also where another claim repeats that.
fn is_vouched_for(
    claims: &Claims,
    names: &ClaimNames,
    flags: &Flags,
    addresses: &[String],
    path: &str,
) -> bool {
    let vouches = |subject: &str| {
        let is_own = |claim: &String| {
            at_path(claims, claim).is_some_and(|own| is_same(at_path(claims, path), own))
        };
        flags.about(subject) == Some(true)
            && claims_of_flag(addresses, names, subject).iter().all(is_own)
    };
    vouches(path) || vouches("email")
}

/// The claims that a flag about `subject` may speak of. If they differ, it is not known which address it means.
fn claims_of_flag(addresses: &[String], names: &ClaimNames, subject: &str) -> Vec<String> {
    let mut all = addresses.to_vec();
    let subject = plain(subject);
    let fits: [&dyn Fn(&str) -> bool; 3] = [
        &|path| path == subject,
        &|path| plain(path) == subject,
        &|path| path == names.path("email"),
    ];
    if let Some(fit) = fits.iter().find(|fit| all.iter().any(|path| fit(path))) {
        all.retain(|path| fit(path));
    }
    all
}

fn is_same(one: Option<&Value>, other: &Value) -> bool {
    let Some(one) = one else { return false };
    let has = |address: &str| {
        items(other)
            .iter()
            .filter_map(Value::as_str)
            .any(|known| known.eq_ignore_ascii_case(address))
    };
    !items(one).is_empty()
        && items(one)
            .iter()
            .all(|address| address.as_str().is_some_and(has))
}

/// The claim that a flag with this name speaks of, in [`plain`] form.
fn subject_of_flag(name: &str) -> Option<String> {
    // Entra ID's "e-mail domain owner verified".
    if name == "xms_edov" {
        return Some("email".into());
    }
    let name = plain(name);
    let (namespace, word) = split_namespace(&name);
    let word = word.strip_prefix("is").unwrap_or(word);
    let subject = ["verified", "confirmed"]
        .into_iter()
        .find_map(|mark| word.strip_suffix(mark).or(word.strip_prefix(mark)))?;
    Some(format!("{namespace}{subject}"))
}

/// Cognito and Apple send text, and Entra ID may send a digit.
fn read_flag(value: &Value) -> Option<bool> {
    let text = match value {
        Value::String(text) => text.trim().to_ascii_lowercase(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
        Value::Array(values) => {
            let flags: Vec<_> = values.iter().map(read_flag).collect();
            // One `false` is enough to deny, but a list with anything else in it vouches for nothing.
            return if flags.contains(&Some(false)) {
                Some(false)
            } else {
                flags.into_iter().min()?
            };
        }
        _ => return None,
    };
    match text.as_str() {
        "true" | "1" => Some(true),
        "false" | "0" | "no" => Some(false),
        _ => None,
    }
}

/// The path of every claim that has a value, at any depth.
fn paths(claims: &Claims) -> Vec<String> {
    let mut found = Vec::new();
    for (name, value) in claims {
        match value {
            Value::Object(inner) => {
                found.extend(paths(inner).iter().map(|rest| format!("{name}.{rest}")))
            }
            Value::Null => {}
            _ => found.push(name.clone()),
        }
    }
    found
}

#[cfg(test)]
mod tests;
