//! `fedbridge inspect`: what a captured message or token says, and each check that it passes or fails.

mod capture;
mod jwt;
mod request;
mod response;
mod saml;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use fedbridge_clouds::{Clock, SystemClock};
use fedbridge_protocol::identity::Token;
use fedbridge_protocol::{Timestamp, limits, text};
use fedbridge_shared::Runtime;
use serde_json::json;

use crate::report::Report;
use crate::ui::{Stream, Ui};
use crate::{load, token};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge inspect 'https://sso.partner.example/saml/partner/login?SAMLRequest=…'
  fedbridge inspect response.xml --at 2026-01-02T03:04:05Z
  pbpaste | fedbridge inspect

Without settings it only shows the message. The exit status is 1 if a check fails.")]
pub(crate) struct Args {
    /// A URL, form body, base64, XML or JWT, or a file with one [default: standard input]
    input: Option<String>,
    /// The app to compare it with [default: the one that the message names]
    #[arg(long)]
    app: Option<String>,
    /// Judge its age as at this time [default: now]
    #[arg(
        long,
        value_name = "TIME",
        value_parser = time
    )]
    at: Option<Timestamp>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let input = input(ui, args.input.as_deref())?;
    let pasted = text::decode(&input).context("the input")?;
    let (app, now) = (
        args.app.as_deref(),
        args.at.unwrap_or_else(|| SystemClock.now()),
    );
    let (kind, facts, report) = match jwt::find(&pasted) {
        Some(text) => {
            let token = Token::parse(&text)?;
            let claims = token.unverified_claims()?;
            let check = async |report: &mut Report, runtime: &Runtime| {
                jwt::check(report, runtime, &token, &claims, app, now).await
            };
            (
                "JWT".to_owned(),
                token::as_text(&claims),
                checked(ui, config, check).await,
            )
        }
        None => {
            let capture = saml::read(&pasted)?;
            let check = async |report: &mut Report, runtime: &Runtime| {
                saml::check(report, runtime, &capture, app, now).await
            };
            (
                capture.root.local_name().to_owned(),
                saml::facts(&capture),
                checked(ui, config, check).await,
            )
        }
    };
    if args.json {
        let fields: Vec<_> = facts
            .iter()
            .map(|(name, value)| json!({"name": name, "value": value}))
            .collect();
        ui.json(&json!({
            "ok": report.is_ok(),
            "message": kind,
            "fields": fields,
            "checks": report.checks,
        }))?;
    } else {
        ui.table(&kind, &facts);
        report.print(ui);
    }
    Ok(report.exit_code())
}

/// What the input says is of use even when it cannot be checked, so a failure here is only a finding.
async fn checked(
    ui: &Ui,
    config: Option<&Path>,
    check: impl AsyncFnOnce(&mut Report, &Runtime) -> Result<()>,
) -> Report {
    let mut report = Report::default();
    let outcome = async {
        match load::settings_if_any(ui, config)? {
            Some(settings) => check(&mut report, &load::runtime(ui, settings).await?).await,
            None => {
                report.not_tried(
                    "checks",
                    "there are no settings to compare it with; pass --config",
                );
                Ok(())
            }
        }
    };
    if let Err(error) = outcome.await {
        report.fail("settings", format!("{error:#}"), "");
    }
    report
}

fn time(text: &str) -> Result<Timestamp, &'static str> {
    Timestamp::parse(text).ok_or("it must look like 2026-01-02T03:04:05Z")
}

fn input(ui: &Ui, given: Option<&str>) -> Result<Vec<u8>> {
    match given {
        Some(path) if Path::new(path).is_file() => {
            load::file(Path::new(path), limits::SMALL_FILE_BYTES)
        }
        Some(path) if is_like_a_path(path) => bail!("there is no file {path}"),
        Some(text) if text != "-" => Ok(text.as_bytes().to_vec()),
        _ => {
            if ui.is_terminal(Stream::Input) {
                ui.tell(
                    "Paste the URL, form body, base64, XML or JWT, then press Enter and Ctrl-D.",
                );
            }
            ui.input()
        }
    }
}

/// A message or a token is long, or has one of these marks.
fn is_like_a_path(text: &str) -> bool {
    let has_mark = text.contains(['=', '<']) || text.contains("://") || text.contains("eyJ");
    !has_mark && text.len() < 256 && (text.contains(['.', '\\']) || text.starts_with(['/', '~']))
}
