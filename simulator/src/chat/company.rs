//! The company's people, and the codes and tokens that have been given out.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::clock::{HOUR, MINUTE};
use crate::crypto::random_id;

pub(super) const APP_SECRET: &str = "simulated+app/secret-0123456789";
pub(super) const TOKEN_SECONDS: i64 = 2 * HOUR;
const CODE_SECONDS: i64 = 5 * MINUTE;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Person {
    pub(super) user: String,
    pub(super) name: String,
    pub(super) email: String,
    pub(super) standing: Standing,
    pub(super) departments: Vec<u64>,
    pub(super) groups: Vec<u64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Standing {
    #[default]
    Member,
    /// Has an account at the product, and nothing to do with the company.
    Outsider,
    /// A customer or a supplier, in the company's contacts.
    External,
    OtherCompany,
    Left,
    Disabled,
    NotActivated,
    /// A member whom the app may not see.
    Hidden,
}

/// What the products' documents leave open.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Switches {
    pub(super) codes_work_twice: bool,
    /// Every failure comes with status 200.
    pub(super) failures_look_fine: bool,
    /// Feishu refuses at the token call whoever is no member, and DingTalk names the user's company there.
    pub(super) strict_token_call: bool,
    /// Feishu has only the token call of its newest SDK.
    pub(super) only_v3: bool,
    /// The calls that the app has no right to, by a part of their path; at Feishu also `status` and `department_ids`.
    pub(super) withheld: Vec<String>,
}

pub(super) struct Grant {
    pub(super) product: &'static str,
    pub(super) user: String,
    pub(super) redirect_uri: String,
    pub(super) challenge: Option<String>,
}

pub(super) enum Holder {
    App,
    User(String),
}

#[derive(Default)]
pub(super) struct Company {
    pub(super) now: i64,
    pub(super) people: BTreeMap<String, Person>,
    pub(super) switches: Switches,
    codes: BTreeMap<String, (i64, Grant)>,
    tokens: BTreeMap<String, (i64, &'static str, Holder)>,
}

impl Company {
    pub(super) fn demo() -> Self {
        let person = |user: &str, name: &str, standing| Person {
            user: user.into(),
            name: name.into(),
            email: format!("{user}@corp.example"),
            standing,
            departments: vec![7],
            groups: vec![77],
        };
        let people = [
            person("wang", "王芳", Standing::Member),
            person("zhao", "赵磊 (has left)", Standing::Left),
            person("guest", "A stranger", Standing::Outsider),
        ];
        Self {
            people: people.map(|person| (person.user.clone(), person)).into(),
            ..Self::default()
        }
    }

    pub(super) fn new_code(&mut self, grant: Grant) -> String {
        let code = random_id(32);
        self.codes
            .insert(code.clone(), (self.now + CODE_SECONDS, grant));
        code
    }

    /// Whose code it is, if it `fits`.
    pub(super) fn redeem(
        &mut self,
        product: &str,
        code: &str,
        fits: impl Fn(&Grant) -> bool,
    ) -> Option<Person> {
        let (end, grant) = self.codes.get(code)?;
        let is_good = self.now < *end && grant.product == product && fits(grant);
        let person = self.people.get(&grant.user).filter(|_| is_good).cloned();
        if !self.switches.codes_work_twice {
            self.codes.remove(code);
        }
        person
    }

    pub(super) fn new_token(&mut self, product: &'static str, holder: Holder) -> String {
        let token = format!("t-{}", random_id(32));
        self.tokens
            .insert(token.clone(), (self.now + TOKEN_SECONDS, product, holder));
        token
    }

    pub(super) fn end_tokens(&mut self) {
        self.tokens.clear();
    }

    pub(super) fn is_app(&self, product: &str, token: &str) -> bool {
        matches!(self.holder(product, token), Some(Holder::App))
    }

    pub(super) fn user_of(&self, product: &str, token: &str) -> Option<&Person> {
        match self.holder(product, token)? {
            Holder::User(user) => self.people.get(user),
            Holder::App => None,
        }
    }

    pub(super) fn withholds(&self, what: &str) -> bool {
        self.switches
            .withheld
            .iter()
            .any(|part| what.contains(part))
    }

    fn holder(&self, product: &str, token: &str) -> Option<&Holder> {
        let (end, issuer, holder) = self.tokens.get(token)?;
        (self.now < *end && *issuer == product).then_some(holder)
    }
}

impl Standing {
    /// Whether the company's directory has ever had them.
    pub(super) fn is_staff(self) -> bool {
        !matches!(self, Self::Outsider | Self::External | Self::OtherCompany)
    }
}
