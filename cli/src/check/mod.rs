//! `fedbridge check`: what would break a sign-in, and the cure for each.

mod clock;
mod deployment;
mod huawei;
mod secrets;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use fedbridge_shared::runtime::Call;
use fedbridge_shared::settings::{LoginKind, Profile, ReplayStore, SecretStore, Settings, TokenKeys};
use fedbridge_shared::web::Function;
use fedbridge_shared::{Code, crypto};

use crate::report::Report;
use crate::{context, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fedbridge check\n  fedbridge check --url https://sso.partner.example --json\n\n\
    The exit status is 1 if a check fails. Warnings leave it 0, unless --strict is given.")]
pub(crate) struct Args {
    /// Test a deployment from outside instead; this needs no cloud credentials
    #[arg(long, value_name = "PUBLIC_URL", value_parser = context::base_url)]
    url: Option<String>,
    /// With --url and no settings: the app to try
    #[arg(long, requires = "url", default_value = "partner")]
    app: String,
    /// Do not call Huawei or the site
    #[arg(long, conflicts_with = "url")]
    offline: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Count a warning as a failure
    #[arg(long)]
    strict: bool,
    /// With --url: PEM certificates to trust beside the public roots
    #[arg(long, value_name = "FILE", requires = "url")]
    ca_file: Option<PathBuf>,
}

pub(crate) async fn run(args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let mut report = Report::default();
    let settings =
        if args.url.is_some() { context::settings_if_any(config) } else { context::settings(config).map(Some) };
    match (settings, &args.url) {
        (Err(error), _) => {
            report.fail("settings", format!("{error:#}"), "correct that; docs/settings.md explains every key")
        }
        (Ok(settings), Some(url)) => {
            let client = context::client(args.ca_file.as_deref(), settings.as_ref())?;
            deployment::check(&mut report, &client, url, settings.as_ref(), &args.app).await;
        }
        (Ok(Some(settings)), None) => own_setup(&mut report, settings, args.offline).await?,
        (Ok(None), None) => {}
    }
    if args.strict {
        report.harden();
    }
    if args.json {
        output::json(&serde_json::json!({"ok": report.is_ok(), "checks": report.checks}))?;
    } else {
        report.print();
    }
    Ok(report.exit_code())
}

async fn own_setup(report: &mut Report, settings: Settings, offline: bool) -> Result<()> {
    let client = context::client(None, Some(&settings))?;
    let services = match context::services(settings, context::Silent) {
        Ok(services) => services,
        Err(error) => {
            report.fail(
                "cloud credentials",
                format!("{error:#}"),
                "make the profile work with `aws sts get-caller-identity`",
            );
            return Ok(());
        }
    };
    let call = context::call(&services);
    flows(report, &call);
    output::progress("reading the secrets");
    secrets::check(report, &call).await;
    replay(report, &call).await;
    if offline {
        report.skip("the site, Huawei and the clock", "--offline");
        return Ok(());
    }
    output::progress("calling the site and Huawei");
    token_keys(report, &call).await;
    huawei::credentials(report, &call).await;
    let date = huawei::published_metadata(report, &call, &client).await;
    clock::check(report, &client, &call, date).await;
    Ok(())
}

fn flows(report: &mut Report, call: &Call<'_>) {
    let settings = call.settings;
    let on: Vec<_> =
        Function::ALL.into_iter().filter(|function| function.is_on(settings)).map(Function::name).collect();
    match on.len() {
        1 => report.fail("settings", "no flow is on", "add an [apps.NAME], [meeting] or [broker] table"),
        _ => report.pass("settings", format!("they turn on {}", on.join(", "))),
    }
    if settings.public_url.is_none() {
        report.warn("public_url", "it is not set", "deploy once, then put the deployment's URL in the settings");
    }
    if settings.bearer.is_none() && (settings.broker.is_some() || settings.token_apps().next().is_some()) {
        report.warn(
            "bearer",
            "the JSON routes accept no token",
            "with OIDC they need a [bearer] table; browser flows work without it",
        );
    }
    let is_oidc = matches!(settings.login.as_ref().map(|login| &login.kind), Some(LoginKind::Oidc(_)));
    let user_claim = settings.claims.path("sub");
    // OIDC Core 5.7.
    if is_oidc && user_claim != "sub" {
        report.warn(
            "login.claims.sub",
            format!("users are known by {user_claim:?}, and OIDC promises a stable, unique value only in `sub`"),
            "remove it, unless users cannot change that claim and no value is ever given to a second person",
        );
    }
    for app in settings.apps.values() {
        let (name, renew) =
            (format!("app {}", app.name), "fetch the service provider's current metadata, and deploy again");
        for provider in app.providers() {
            provider.warnings(call.now()).iter().for_each(|warning| report.warn(&name, warning, renew));
            let end = provider.certificates.iter().map(|certificate| certificate.not_after).max();
            if let Some(end) = end.filter(|end| (1..=settings.rotation.sp_warning).contains(&(*end - call.now()))) {
                report.warn(&name, format!("the certificate of {} ends on {}", provider.entity_id, end.date()), renew);
            }
        }
        if let Profile::Partner(partner) = &app.profile {
            if partner.account_type.is_none() {
                report.warn(
                    &name,
                    "account_type is not set, so /start fails",
                    "upload the metadata in Partner Center, which then issues it",
                );
            }
            if partner.bp_id.is_none() {
                report.warn(&name, "bp_id is not set", "set your partner ID, unless every token has the claim bp_id");
            }
        }
    }
}

async fn replay(report: &mut Report, call: &Call<'_>) {
    let (name, settings) = ("replay store", call.settings);
    if !Function::ALL.into_iter().any(|function| function.needs_replay_store() && function.is_on(settings)) {
        return;
    }
    match (&settings.replay, &settings.secrets.store) {
        (ReplayStore::None, _) => {
            report.warn(name, "it is `none`, so a captured sign-in can be used again", "choose dynamodb or redis")
        }
        (ReplayStore::Memory, SecretStore::File(_)) => {
            report.pass(name, "memory, which suits one `fedbridge serve`; functions refuse it")
        }
        (ReplayStore::Memory, _) => {
            report.skip(name, "the settings name none; the templates give the functions theirs")
        }
        _ => {
            let probe = crypto::random_id();
            let outcome = match (call.use_once(&["check", &probe]).await, call.use_once(&["check", &probe]).await) {
                (Ok(()), Err(second)) if second.code == Code::Replayed => {
                    Ok("it took a value once, and refused it the second time")
                }
                (Err(refusal), _) | (_, Err(refusal)) => Err(refusal.detail),
                (Ok(()), Ok(())) => Err("it took one value twice".into()),
            };
            report.judge(name, outcome, "check [replay], the credentials, and that this machine can reach the store");
        }
    }
}

async fn token_keys(report: &mut Report, call: &Call<'_>) {
    let login = call.settings.login.as_ref().map(|login| match &login.kind {
        LoginKind::Handoff { keys, .. } => keys,
        LoginKind::Oidc(_) => &TokenKeys::Discovered,
    });
    let bearer = call.settings.bearer.as_ref().map(|bearer| &bearer.keys).filter(|keys| Some(*keys) != login);
    for (name, keys) in [("login keys", login), ("bearer keys", bearer)] {
        let Some(keys) = keys.filter(|keys| **keys != TokenKeys::Handoff) else { continue };
        let outcome =
            call.key_set(keys, false).await.map_err(|refusal| refusal.detail).and_then(|set| match set.usable() {
                0 => Err("the JWKS has no RS256, ES256 or EdDSA signing key".into()),
                count => Ok(format!("the issuer publishes {count}")),
            });
        report.judge(name, outcome, "check issuer and jwks_url, and network.ca_file if the site has a private CA");
    }
}
