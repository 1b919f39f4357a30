//! The access rules beside a naive model, on generated settings and users.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::path::Path;

use fedbridge_clouds::Variables;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::Member;
use fedbridge_shared::access::{Access, Decision};
use fedbridge_shared::settings::Settings;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use crate::rig::*;

const NOW: i64 = 1_800_000_000;
/// Each with its tags.
const OTHERS: [(&str, &[&str]); 3] = [("a", &["prod"]), ("b", &["prod", "eu"]), ("c", &[])];
const PLACES: [Option<&str>; 4] = [None, Some("a"), Some("b"), Some("c")];
const AGENCIES: [&str; 3] = ["admin", "ops", "read"];
const GROUPS: [&str; 3] = ["sre", "dev", "audit"];
const USERS: [&str; 3] = ["ann", "bo", "sre"];
const ACRS: [&str; 3] = ["pwd", "otp", "key"];

type Words = Vec<&'static str>;

#[derive(Clone, Debug)]
struct Rule {
    groups: Words,
    users: Words,
    agencies: Words,
    accounts: Words,
    acr: Words,
    max_seconds: Option<i64>,
    seconds_left: Option<i64>,
}

#[derive(Clone, Debug)]
struct Company {
    rules: Vec<Rule>,
    /// For each place and agency in turn, the groups in the released table `agencies`.
    tables: Vec<Words>,
    acr: Words,
    max_seconds: Option<i64>,
}

#[derive(Clone, Debug)]
struct User {
    id: &'static str,
    groups: Words,
    acr: Words,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Answer {
    No,
    StepUp,
    /// With the longest keys.
    Yes(Option<i64>),
}

fn some(words: &[&'static str], least: usize) -> impl Strategy<Value = Words> + use<> {
    subsequence(words.to_vec(), least..=2)
}

fn seldom(words: &[&'static str]) -> impl Strategy<Value = Words> + use<> {
    prop_oneof![3 => Just(Vec::new()), 1 => some(words, 1)]
}

fn length() -> impl Strategy<Value = Option<i64>> {
    option::of(select(vec![900, 3600, 14_400]))
}

fn rule() -> impl Strategy<Value = Rule> {
    let accounts = some(&["tag:own", "*", "tag:prod", "tag:eu", "a", "c"], 0);
    let left = option::weighted(0.3, select(vec![-5, 900, 901, 2000, 100_000]));
    let who = (some(&["sre", "dev", "audit", "*"], 0), seldom(&USERS));
    let parts = (
        who,
        some(&AGENCIES, 1),
        accounts,
        some(&ACRS, 0),
        length(),
        left,
    );
    parts.prop_map(
        |((groups, users), agencies, accounts, acr, max_seconds, seconds_left)| Rule {
            groups: if groups.contains(&"*") || (groups.is_empty() && users.is_empty()) {
                vec!["*"]
            } else {
                groups
            },
            users,
            agencies,
            accounts,
            acr,
            max_seconds,
            seconds_left,
        },
    )
}

fn company(most_rules: usize) -> impl Strategy<Value = Company> {
    let tables = vec(seldom(&GROUPS), PLACES.len() * AGENCIES.len());
    (vec(rule(), 0..=most_rules), tables, seldom(&ACRS), length()).prop_map(
        |(rules, tables, acr, max_seconds)| Company {
            rules,
            tables,
            acr,
            max_seconds,
        },
    )
}

fn users() -> impl Strategy<Value = Vec<User>> {
    let user = (select(USERS.to_vec()), some(&GROUPS, 0), some(&ACRS, 0));
    vec(
        user.prop_map(|(id, groups, acr)| User { id, groups, acr }),
        8,
    )
}

fn targets() -> impl Iterator<Item = (Option<&'static str>, &'static str)> {
    PLACES
        .into_iter()
        .flat_map(|place| AGENCIES.map(|agency| (place, agency)))
}

fn share(one: &Words, other: &Words) -> bool {
    one.iter().any(|word| other.contains(word))
}

impl Company {
    fn listed(&self, target: (Option<&str>, &str)) -> &Words {
        &self.tables[targets().position(|own| own == target).unwrap()]
    }

    fn text(&self) -> String {
        let list = |key, words: &Words| {
            if words.is_empty() {
                String::new()
            } else {
                format!("{key} = {words:?}\n")
            }
        };
        let number = |seconds: Option<i64>| {
            seconds
                .map(|seconds| format!("max_seconds = {seconds}\n"))
                .unwrap_or_default()
        };
        let table = |place| {
            let entries = AGENCIES
                .map(|agency| list(agency, self.listed((place, agency))))
                .concat();
            format!(
                "agencies = {{ {} }}\n",
                entries.trim_end().replace('\n', ", ")
            )
        };
        let mut text = format!(
            "public_url = {URL:?}\n[login]\nurl = {SHOP:?}\nissuer = {SHOP:?}\n[huawei]\nauth_url \
             = {HUAWEI:?}\naccount_id = \"own\"\n"
        );
        text += &format!(
            "[broker]\n{}{}{}",
            table(None),
            list("require_acr", &self.acr),
            number(self.max_seconds)
        );
        for (name, tags) in OTHERS {
            text += &format!(
                "[broker.accounts.{name}]\naccount_id = {name:?}\n{}{}",
                list("tags", &tags.to_vec()),
                table(Some(name))
            );
        }
        for (index, rule) in self.rules.iter().enumerate() {
            text += &format!("[access.r{index}]\n{}", number(rule.max_seconds));
            for (key, words) in [
                ("groups", &rule.groups),
                ("users", &rule.users),
                ("agencies", &rule.agencies),
                ("accounts", &rule.accounts),
                ("require_acr", &rule.acr),
            ] {
                text += &list(key, words);
            }
            text.extend(
                rule.seconds_left
                    .map(|left| format!("until = {}\n", Timestamp(NOW + left))),
            );
        }
        text
    }

    /// What the design says, rule by rule.
    fn model(&self, user: &User, (place, agency): (Option<&str>, &str)) -> Answer {
        if !self.acr.is_empty() && !share(&self.acr, &user.acr) {
            return Answer::No;
        }
        let (mut lengths, mut could_step_up) = (Vec::new(), false);
        if share(self.listed((place, agency)), &user.groups) {
            lengths.push(self.max_seconds.unwrap_or(i64::MAX));
        }
        for rule in &self.rules {
            let is_there = match OTHERS.iter().find(|(name, _)| Some(*name) == place) {
                None => rule.accounts.is_empty() || rule.accounts.contains(&"tag:own"),
                Some((name, tags)) => rule.accounts.iter().any(|word| {
                    *word == "*"
                        || word == name
                        || tags.iter().any(|tag| *word == format!("tag:{tag}"))
                }),
            };
            let is_theirs = rule.groups == ["*"]
                || share(&rule.groups, &user.groups)
                || rule.users.contains(&user.id);
            if !is_there
                || !is_theirs
                || !rule.agencies.contains(&agency)
                || rule.seconds_left.is_some_and(|left| left <= 900)
            {
                continue;
            }
            if rule.acr.is_empty() || share(&rule.acr, &user.acr) {
                // Ten seconds are left for the call to reach Huawei.
                let until = rule.seconds_left.map(|left| (left - 10).max(900));
                lengths.push(
                    [self.max_seconds, rule.max_seconds, until]
                        .map(|limit| limit.unwrap_or(i64::MAX))
                        .into_iter()
                        .min()
                        .unwrap(),
                );
            } else {
                could_step_up = true;
            }
        }
        match lengths.into_iter().max() {
            Some(longest) => Answer::Yes((longest < i64::MAX).then_some(longest)),
            None if could_step_up => Answer::StepUp,
            None => Answer::No,
        }
    }

    /// What the module answers for each user and target. The list of choices, and a ticket's few groups, must agree.
    fn ask(&self, users: &[User], mut judge: impl FnMut(&User, (Option<&str>, &str), Answer)) {
        let read = |_: &Path, _| Ok(self.text().into_bytes());
        let settings =
            Settings::read(Path::new("fedbridge.toml"), &Variables::default(), &read).unwrap();
        let broker = settings.broker.as_ref().unwrap();
        let decide =
            |member: &Member, (place, agency)| match Access::of(broker, member, Timestamp(NOW))
                .and_then(|access| access.decide(place, agency))
            {
                Ok(Decision::Permit(permit)) => {
                    assert_eq!(
                        (permit.account_id(), permit.agency()),
                        (place.unwrap_or("own"), agency)
                    );
                    Answer::Yes(permit.limit())
                }
                Ok(Decision::StepUp { .. }) => Answer::StepUp,
                Err(_) => Answer::No,
            };
        for user in users {
            let owned = |words: &Words| words.iter().map(|word| word.to_string()).collect();
            let member = Member::supposed(
                &Default::default(),
                user.id.into(),
                owned(&user.groups),
                owned(&user.acr),
            );
            let access = Access::of(broker, &member, Timestamp(NOW)).ok();
            let mut offered = BTreeSet::new();
            for (account, choices) in access.iter().flat_map(Access::choices) {
                let place = account.map(|account| account.name.as_str());
                offered.extend(
                    choices
                        .iter()
                        .map(|choice| (place, choice.agency, choice.needs_step_up)),
                );
            }
            for target in targets() {
                let answer = decide(&member, target);
                let shown =
                    [false, true].map(|steps_up| offered.contains(&(target.0, target.1, steps_up)));
                assert_eq!(
                    shown,
                    [matches!(answer, Answer::Yes(_)), answer == Answer::StepUp]
                );
                for scope in [None, Some(target)] {
                    let kept = access
                        .as_ref()
                        .map(|access| access.deciding_groups(scope))
                        .unwrap_or_default();
                    assert_eq!(
                        decide(&member.keeping(|group| kept.contains(group)), target),
                        answer
                    );
                }
                judge(user, target, answer);
            }
        }
    }
}

#[test]
fn the_rules_answer_as_the_model_does() {
    let seen = Cell::new([0; 3]);
    check(300, (company(6), users()), |(company, users)| {
        company.ask(&users, |user, target, answer| {
            assert_eq!(
                answer,
                company.model(user, target),
                "{user:?} {target:?}\n{}",
                company.text()
            );
            let mut counts = seen.get();
            counts[usize::from(answer != Answer::No) + usize::from(answer == Answer::StepUp)] += 1;
            seen.set(counts);
        });
    });
    assert!(seen.get().iter().all(|count| *count > 1000), "{seen:?}");
}

#[test]
fn released_settings_give_an_agency_to_its_groups_alone_and_for_any_length() {
    check(100, (company(0), users()), |(company, users)| {
        let company = Company {
            max_seconds: None,
            ..company
        };
        company.ask(&users, |user, target, answer| {
            let is_strong = company.acr.is_empty() || share(&company.acr, &user.acr);
            let is_allowed = is_strong && share(company.listed(target), &user.groups);
            assert_eq!(
                answer,
                if is_allowed {
                    Answer::Yes(None)
                } else {
                    Answer::No
                }
            );
        });
    });
}
