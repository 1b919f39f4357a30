//! `fedbridge customers`: a partner's customers, through the same code and key as the function.

mod list;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::customers::{Customer, Filter, PartnerApi};
use fedbridge_clouds::huawei::iam::IamUser;
use fedbridge_customer::{Account, Accounts};
use fedbridge_protocol::identity::User;
use fedbridge_protocol::keys::Secret;
use fedbridge_shared::apps::{Applicant, CustomerRules};
use fedbridge_shared::settings::Settings;

use self::list::Row;
use crate::ui::{Format, Ui};
use crate::{interrupt, load};

/// Enough for a person's answer, or for a very long list.
const TIME_LIMIT: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge customers create --sub 10042
  fedbridge customers show --sub 10042
  fedbridge customers list --json")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
    /// The app [default: the only one with customers = true]
    #[arg(long, global = true)]
    app: Option<String>,
    /// A second-tier reseller, for its customers
    #[arg(long, global = true, value_name = "ID", value_parser = crate::values::issued_id)]
    bp_id: Option<String>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Create a user's Huawei Cloud account, or find the one that was created
    #[command(after_help = r"Example:
  fedbridge customers create --sub 10042 --account-name shop-10042")]
    Create {
        /// The user's ID at your site
        #[arg(long, value_name = "ID", value_parser = user_id)]
        sub: String,
        /// The account's name [default: derived from the user's ID]
        #[arg(long, value_name = "NAME")]
        account_name: Option<String>,
        /// The customer's country, outside China's site [default: the app's]
        #[arg(long, value_name = "CODE")]
        domain_area: Option<String>,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
    /// Show one customer
    #[command(after_help = r"Example:
  fedbridge customers show --sub 10042")]
    Show {
        /// The user's ID at your site
        #[arg(
            long,
            value_name = "ID",
            value_parser = user_id,
            required_unless_present = "account_id"
        )]
        sub: Option<String>,
        /// The Huawei Cloud account's ID
        #[arg(long, value_name = "ID", value_parser = crate::values::account_id)]
        account_id: Option<String>,
    },
    /// List every customer
    #[command(after_help = r"Example:
  fedbridge customers list --format csv")]
    List {
        /// [default: a table at a terminal, else the account's ID, its name and the user's ID on each line]
        #[arg(long, value_enum)]
        format: Option<Format>,
    },
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    let rules = rules(&runtime.settings, args.app.as_deref())?;
    let deadline = Deadline::after(TIME_LIMIT);
    let key = runtime.rings.load(deadline, &Secret::PartnerApi).await?;
    let partner = IamUser::new(runtime.clients.iam.clone());
    let api = PartnerApi {
        caller: partner.with_key(key.current(), deadline),
        url: &runtime.settings.huawei.bss_url,
        reseller: rules.reseller(args.bp_id.as_deref()),
    };
    let accounts = Accounts {
        api,
        rules,
        clock: runtime.clients.clock.as_ref(),
        deadline,
    };
    match args.command {
        Command::Create {
            sub,
            account_name,
            domain_area,
            yes,
        } => {
            let applicant = Applicant {
                sub,
                account_name,
                domain_area,
                bp_id: None,
            };
            let account = create(&ui.assuming(yes), &accounts, &applicant).await?;
            let outcome = if account.created {
                "created"
            } else {
                "existed already"
            };
            match args.json {
                true => ui.json(&account)?,
                false => ui.say(list::line(
                    &account.account_id,
                    &account.account_name,
                    outcome,
                )),
            }
        }
        Command::Show { sub, account_id } => {
            let row = Row::new(rules, show(&accounts, sub, account_id).await?);
            match args.json {
                true => ui.json(&row)?,
                false => ui.say(row.line()),
            }
        }
        Command::List { format } => {
            list::run(ui, api, rules, args.json.then_some(Format::Json).or(format)).await?
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn rules<'a>(settings: &'a Settings, name: Option<&str>) -> Result<&'a CustomerRules> {
    let mut apps = settings
        .customer_apps()
        .filter(|(app, _)| name.is_none_or(|name| name == app.name));
    match (apps.next(), apps.next()) {
        (Some((_, rules)), None) => Ok(rules),
        (Some(_), Some(_)) => bail!("several apps have customers; name one with --app"),
        (None, _) => bail!("this needs a huawei-partner app with customers = true"),
    }
}

/// The same rule as for a token's `sub`, or the user could never sign in to the account.
fn user_id(text: &str) -> Result<String, &'static str> {
    if !User::is_valid_id(text) {
        return Err("it is blank, has spaces around it, or holds a control character");
    }
    Ok(text.to_owned())
}

async fn create(ui: &Ui, accounts: &Accounts<'_>, applicant: &Applicant) -> Result<Account> {
    if let Some(known) = accounts.find_anywhere(applicant).await? {
        return Ok(Account::of(known, false));
    }
    let name = applicant
        .chosen_name()?
        .unwrap_or(accounts.rules.derived_name(&applicant.sub)?);
    accounts.rules.area_of(applicant)?;
    let reseller = accounts
        .api
        .reseller
        .map(|id| format!(", under the reseller {id}"))
        .unwrap_or_default();
    ui.tell(format!(
        "This creates the Huawei Cloud account {name} for the user {:?}{reseller}. Huawei \
         cannot delete it again.",
        applicant.sub
    ));
    ui.require_consent("Create it?")?;
    // Huawei goes on with the account whether or not we wait, and lists it only some time later.
    interrupt::shielded(ui, async { Ok(accounts.create(applicant).await?) }).await
}

async fn show(
    accounts: &Accounts<'_>,
    sub: Option<String>,
    account_id: Option<String>,
) -> Result<Customer> {
    let applicant = sub.map(|sub| Applicant {
        sub,
        ..Applicant::default()
    });
    let found = match (&account_id, &applicant) {
        (Some(id), _) => {
            let listed = accounts.api.pages(Filter::AccountId(id)).next().await?;
            listed
                .into_iter()
                .flatten()
                .find(|customer| customer.customer_id == *id)
        }
        (None, Some(applicant)) => accounts.find_anywhere(applicant).await?,
        (None, None) => None,
    };
    let customer =
        found.context("Huawei lists no such customer; for a reseller's, pass --bp-id")?;
    if let Some(applicant) = &applicant {
        ensure!(
            accounts.is_theirs(applicant, &customer)?,
            "that account is not linked to this user"
        );
    }
    Ok(customer)
}
