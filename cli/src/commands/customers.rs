//! `fedbridge customers`: a partner's customers, through the same code and key as the function.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fedbridge_clouds::Deadline;
use fedbridge_clouds::huawei::customers::{Customer, Filter, PartnerApi};
use fedbridge_clouds::huawei::iam::IamUser;
use fedbridge_customer::Accounts;
use fedbridge_protocol::identity::User;
use fedbridge_protocol::keys::Secret;
use fedbridge_shared::apps::{Applicant, CustomerRules};
use fedbridge_shared::settings::Settings;
use serde_json::{Value, json};

use crate::ui::Ui;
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
  fedbridge customers list")]
    List,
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
    let result = match args.command {
        Command::Create {
            sub,
            account_name,
            domain_area,
            yes,
        } => {
            create(
                &ui.assuming(yes),
                &accounts,
                &Applicant {
                    sub,
                    account_name,
                    domain_area,
                    bp_id: None,
                },
            )
            .await?
        }
        Command::Show { sub, account_id } => {
            describe(rules, &show(ui, &accounts, sub, account_id).await?)
        }
        Command::List => all(ui, api)
            .await?
            .iter()
            .map(|customer| describe(rules, customer))
            .collect(),
    };
    if args.json {
        ui.json(&result)?
    } else {
        print(ui, &result)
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

async fn create(ui: &Ui, accounts: &Accounts<'_>, applicant: &Applicant) -> Result<Value> {
    if accounts.find(applicant).await?.is_none() {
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
    }
    // Huawei goes on with the account whether or not we wait, and lists it only some time later.
    interrupt::shielded(ui, async { Ok(json!(accounts.create(applicant).await?)) }).await
}

async fn show(
    ui: &Ui,
    accounts: &Accounts<'_>,
    sub: Option<String>,
    account_id: Option<String>,
) -> Result<Customer> {
    let applicant = sub.map(|sub| Applicant {
        sub,
        ..Applicant::default()
    });
    let found = match (&account_id, &applicant) {
        (Some(id), _) => accounts
            .api
            .page(Filter::AccountId(id), 0)
            .await?
            .customers
            .into_iter()
            .find(|customer| customer.customer_id == *id),
        (None, Some(applicant)) => match accounts.find(applicant).await? {
            Some(customer) => Some(customer),
            // Under a name of the user's own choice, only the whole list has it.
            None => all(ui, accounts.api)
                .await?
                .into_iter()
                .find(|customer| accounts.is_theirs(applicant, customer).unwrap_or(false)),
        },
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

/// By the account's name. A customer who comes while the pages are read moves the others, so one may come twice.
async fn all(ui: &Ui, api: PartnerApi<'_>) -> Result<Vec<Customer>> {
    let (mut customers, mut offset) = (BTreeMap::new(), 0);
    loop {
        let page = api.page(Filter::All, offset).await?;
        offset += page.customers.len();
        customers.extend(page.customers.into_iter().map(|customer| {
            (
                (customer.account_name.clone(), customer.customer_id.clone()),
                customer,
            )
        }));
        if offset >= page.total {
            return Ok(customers.into_values().collect());
        }
        ui.tell(format!("read {offset} of {} customers", page.total));
    }
}

/// `sub` is null unless the account is linked under our account type.
fn describe(rules: &CustomerRules, customer: &Customer) -> Value {
    let is_ours = rules
        .account_type()
        .is_ok_and(|ours| customer.xaccount_type.as_deref() == Some(ours));
    json!({
        "account_id": customer.customer_id,
        "account_name": customer.account_name,
        "sub": customer.xaccount_id.as_ref().filter(|_| is_ours),
    })
}

fn print(ui: &Ui, result: &Value) {
    let rows = result
        .as_array()
        .map_or(std::slice::from_ref(result), Vec::as_slice);
    if rows.is_empty() {
        ui.tell("There are no customers.");
    }
    for row in rows {
        let field = |name| row.get(name).and_then(Value::as_str);
        let last = match row.get("created").and_then(Value::as_bool) {
            Some(true) => "created",
            Some(false) => "existed already",
            None => field("sub").unwrap_or("(not linked)"),
        };
        ui.say(
            format!(
                "{}  {:32}  {last}",
                field("account_id").unwrap_or_default(),
                field("account_name").unwrap_or_default()
            )
            .replace('\n', "\\n"),
        );
    }
}
