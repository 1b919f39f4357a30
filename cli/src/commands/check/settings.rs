//! What the settings alone show.

use fedbridge_protocol::Timestamp;
use fedbridge_protocol::saml::EncryptionKey;
use fedbridge_shared::access;
use fedbridge_shared::apps::App;
use fedbridge_shared::functions::Function;
use fedbridge_shared::settings::{Broker, Settings};

use crate::deployable::{self, NO_FLOW};
use crate::report::Report;

pub(super) fn check(report: &mut Report, settings: &Settings, now: Timestamp) {
    let on: Vec<_> = settings.flows().map(Function::name).collect();
    if on.is_empty() {
        report.fail(
            "settings",
            NO_FLOW,
            "add an [apps.NAME], [meeting] or [broker] table",
        );
    } else {
        report.pass(
            "settings",
            format!("they turn on {}, rotate", on.join(", ")),
        );
    }
    if settings.public_url.is_none() {
        report.warn(
            "public_url",
            "it is not set",
            "set it to your own domain; on AWS without one, to the address that `fedbridge \
             deploy` gave",
        );
    }
    if settings.bearer.is_none()
        && (settings.broker.is_some() || settings.token_apps().next().is_some())
    {
        report.note(
            "bearer",
            "there is no such table, so the JSON routes accept no token; browsers and terminals \
             need none",
        );
    }
    for problem in deployable::problems(settings) {
        // A server may keep its secrets in a cloud too.
        if settings.deploy.is_present {
            report.fail("deploy", problem, "correct the settings");
        } else {
            report.note("deploy", problem);
        }
    }
    if let Some(broker) = &settings.broker {
        check_rules(report, broker, now);
        check_terminals(report, settings, broker);
    }
    for app in settings.apps.values() {
        check_app(report, settings, app, now);
    }
}

fn check_rules(report: &mut Report, broker: &Broker, now: Timestamp) {
    for problem in broker.twins() {
        report.warn(
            "broker.accounts",
            problem,
            "give each account its own ID and label",
        );
    }
    for (rule, problem) in access::doubts(broker, now) {
        report.warn(
            &format!("rule {rule}"),
            problem,
            "see `fedbridge access list`, and narrow one of them",
        );
    }
    for rule in broker
        .rules
        .iter()
        .filter(|rule| access::has_ended(rule, now))
    {
        report.note(
            &format!("rule {}", rule.name),
            "it has ended, and can be removed",
        );
    }
    if broker.gives_credentials
        && broker.max_seconds.is_none()
        && broker.rules.iter().all(|rule| rule.max_seconds.is_none())
    {
        report.note(
            "broker.max_seconds",
            "it is not set, so a terminal can have keys for 24 hours",
        );
    }
}

fn check_terminals(report: &mut Report, settings: &Settings, broker: &Broker) {
    let for_workloads = || {
        broker
            .rules
            .iter()
            .filter_map(|rule| Some((rule, rule.workloads.as_ref()?)))
    };
    match (broker.gives_credentials, broker.terminal_seconds) {
        (true, None) => report.note(
            "broker.terminal_seconds",
            "it is not set, so a terminal needs the browser for each new key; 28800 gives a \
             working day",
        ),
        (false, seconds) if seconds.is_some() || for_workloads().next().is_some() => report.warn(
            "broker.credentials",
            "it is not true, so terminal_seconds and the rules for workloads give nothing",
            "set it to true",
        ),
        _ => {}
    }
    for (rule, workloads) in for_workloads() {
        let platform = settings
            .platforms
            .iter()
            .find(|platform| platform.name() == workloads.source);
        if platform.is_some_and(|platform| platform.owner_claims().is_some())
            && !workloads.fixes_a_branch()
        {
            report.note(
                &format!("rule {}", rule.name),
                "it fixes no ref, environment or sub, so whoever can push any branch gets what it \
                 gives",
            );
        }
    }
}

fn check_cipher(report: &mut Report, name: &str, key: &EncryptionKey) {
    if key.lists_only_others {
        report.warn(
            name,
            "its encryption key lists only algorithms that fedbridge does not use, so it may not \
             read assertions",
            "have it accept AES-GCM and RSA-OAEP, or set encrypt = false",
        );
    } else if key.cipher.is_cbc() {
        report.warn(
            name,
            "assertions are encrypted with AES-CBC, the best that its key lists, and CBC does not \
             notice changes",
            "have it list AES-GCM; until then set sign = \"both\", so that the ciphertext is \
             signed",
        );
    }
}

fn check_app(report: &mut Report, settings: &Settings, app: &App, now: Timestamp) {
    let name = format!("app {}", app.name);
    let renew = "fetch the service provider's current metadata, and deploy again";
    for provider in app.providers() {
        for warning in provider.warnings(now) {
            report.warn(&name, warning, renew);
        }
        if app.encrypt
            && let Some(key) = &provider.encryption_key
        {
            check_cipher(report, &name, key);
        }
        if let Some(end) = provider.last_expiry()
            && (1..=settings.rotation.sp_warning).contains(&(end - now))
        {
            report.warn(
                &name,
                format!(
                    "the certificate of {} ends on {}",
                    provider.entity_id,
                    end.date()
                ),
                renew,
            );
        }
    }
    for advice in app.advice() {
        report.warn(&name, advice.problem, advice.cure);
    }
}
