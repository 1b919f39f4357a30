//! `fedbridge whoami`.

use std::process::ExitCode;

use anyhow::{Context, Result};
use fedbridge_shared::terminal::ListedChoice;
use serde_json::json;

use crate::terminal::{Address, Record, Session};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = r"Example:
  fedbridge whoami --json

The exit status is 1 if you have not signed in, or the login has ended.")]
pub(crate) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print only the names that were saved, with no call. Shell completion uses it
    #[arg(long, hide = true)]
    names: bool,
    #[command(flatten)]
    address: Address,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    let session = Session::open(ui, &args.address)?;
    let url = &session.options.url;
    let record = session
        .record()
        .with_context(|| format!("you are not signed in; run `fedbridge login {url}`"))?;
    if args.names {
        for choice in &record.listing.choices {
            ui.say(&choice.target);
        }
        return Ok(ExitCode::SUCCESS);
    }
    let record = session.refresh(record).await?;
    let record =
        record.with_context(|| format!("your login has ended; run `fedbridge login {url}`"))?;
    match args.json {
        true => ui.json(&as_json(&record))?,
        false => show(ui, &record),
    }
    Ok(ExitCode::SUCCESS)
}

fn as_json(
    Record {
        options, listing, ..
    }: &Record,
) -> serde_json::Value {
    let named = |choice: &ListedChoice| {
        json!({
            "target": choice.target.to_string(),
            "account": choice.target.account,
            "account_id": choice.account_id,
            "label": choice.label,
            "agency": choice.target.agency,
            "needs_browser": choice.needs_browser,
        })
    };
    json!({
        "url": options.url,
        "user": listing.user,
        "known_as": listing.known_as,
        "source": listing.source,
        "expires_at": listing.expires_at,
        "region": options.region,
        "choices": listing.choices.iter().map(named).collect::<Vec<_>>(),
    })
}

fn show(
    ui: &Ui,
    Record {
        options, listing, ..
    }: &Record,
) {
    let end = "there is no login, so this list is from your last sign-in";
    let mut facts = vec![
        ("ID", listing.user.as_str()),
        ("deployment", &options.url),
        ("until", listing.expires_at.as_deref().unwrap_or(end)),
    ];
    facts.extend(options.region.as_deref().map(|region| ("region", region)));
    let facts: Vec<_> = facts
        .into_iter()
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    ui.table(&format!("You are {}", listing.known_as), &facts);

    let row = |choice: &ListedChoice| {
        let label = choice
            .label
            .as_deref()
            .filter(|label| Some(*label) != choice.target.account.as_deref());
        let remark = choice.needs_browser.then_some("(needs the browser)");
        let words: Vec<_> = [Some(choice.account_id.as_str()), label, remark]
            .into_iter()
            .flatten()
            .collect();
        (choice.target.to_string(), words.join("  "))
    };
    match listing
        .choices
        .iter()
        .map(row)
        .collect::<Vec<_>>()
        .as_slice()
    {
        [] => ui.say("No rule gives you an agency now."),
        rows => ui.table("You may take", rows),
    }
}
