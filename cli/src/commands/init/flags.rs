//! The flags of `init`, as they were given.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, ValueEnum};
use fedbridge_shared::sources::KINDS;
use fedbridge_shared::{Cloud, HuaweiSettings};

use crate::values;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("named").multiple(true).args(["oidc_issuer", "kind", "source"])))]
#[command(after_help = r"Examples:
  fedbridge init
  fedbridge init --yes --keys --cloud aws --region ap-southeast-1 \
      --public-url https://sso.shop.example --login-url https://shop.example/sso --bp-id 0a1b2c
  fedbridge init --yes --account-type ZXT
  fedbridge init --yes --flow meeting --app-id 0123abcd --groups staff
  fedbridge init --source feishu

With settings in place, it adds a flow, a source or a missing value. It changes no value there.")]
pub(crate) struct Flags {
    /// Ask nothing: take the flags and the defaults
    #[arg(long, short)]
    pub(super) yes: bool,
    /// The flow to start or add [default: huawei-partner]
    #[arg(long, visible_alias = "profile", value_enum)]
    pub(super) flow: Option<FlowKind>,
    /// Also make the keys, and write the metadata to upload
    #[arg(long)]
    pub(super) keys: bool,
    /// Where fedbridge will run [default: local]
    #[arg(long, value_enum)]
    pub(super) cloud: Option<Hosting>,
    /// The cloud's region; FunctionGraph needs it
    #[arg(long, value_parser = values::region)]
    pub(super) region: Option<String>,
    /// The region's project ID, on FunctionGraph
    #[arg(long, value_parser = values::issued_id)]
    pub(super) project_id: Option<String>,
    /// Where browsers will reach fedbridge, if that is known yet
    #[arg(long, value_name = "URL", value_parser = values::public_url)]
    pub(super) public_url: Option<String>,
    /// The TLS certificate of that domain: its ARN in ACM, or its ID in Huawei's gateway
    #[arg(long, value_parser = values::issued_id)]
    pub(super) certificate: Option<String>,
    /// Who hears of alerts
    #[arg(long, value_name = "ADDRESS")]
    pub(super) alert_email: Option<String>,
    /// The chat product whose robot posts the alerts: dingtalk, wecom, feishu or slack
    #[arg(long, value_name = "PRODUCT")]
    pub(super) alert_robot: Option<String>,
    /// Your company's name, for the pages that users see
    #[arg(long)]
    pub(super) name: Option<String>,
    /// Add a source of users of this name beside [login]; the next flags describe it
    #[arg(long, value_name = "NAME", conflicts_with = "flow")]
    pub(super) source: Option<String>,
    /// Where users sign in [default: as the other flags show, or handoff]
    #[arg(long, value_parser = PossibleValuesParser::new(KINDS.iter().map(|kind| kind.name)))]
    pub(super) kind: Option<String>,
    /// Your site's handoff page
    #[arg(long, value_name = "URL", value_parser = values::address, conflicts_with = "oidc_issuer")]
    pub(super) login_url: Option<String>,
    /// The `iss` of your site's tokens [default: the origin of --login-url]
    #[arg(long, conflicts_with = "oidc_issuer")]
    pub(super) issuer: Option<String>,
    /// An OpenID Connect provider, in place of the handoff
    #[arg(long, value_name = "URL", value_parser = values::address)]
    pub(super) oidc_issuer: Option<String>,
    /// fedbridge's client ID at that provider, or the ID of its app at a chat product
    #[arg(long, requires = "named", value_parser = values::issued_id)]
    pub(super) client_id: Option<String>,
    /// For a chat product: your corp ID, or Feishu's tenant key
    #[arg(long, value_name = "ID", requires = "named")]
    pub(super) organization: Option<String>,
    /// Each of your groups and one of the source's that gives it, with commas between; * is all
    #[arg(long, value_name = "OURS=THEIRS")]
    pub(super) source_groups: Option<String>,
    /// The domains of the addresses that the source may give, with commas between
    #[arg(long, value_name = "DOMAINS")]
    pub(super) email_domains: Option<String>,
    /// The source's name on the page that asks where to sign in
    #[arg(long)]
    pub(super) label: Option<String>,
    /// Huawei's site [default: china]
    #[arg(long, value_parser = HuaweiSettings::sites().map(|(name, _)| name))]
    pub(super) site: Option<String>,
    /// One address for all of Huawei's hosts, such as the simulator's
    #[arg(long, value_name = "URL", value_parser = values::base_url)]
    pub(super) huawei_url: Option<String>,
    /// Huawei's sign-in host; the Europe site needs it
    #[arg(long, value_name = "URL", value_parser = values::base_url, conflicts_with = "huawei_url")]
    pub(super) auth_url: Option<String>,
    /// The app's name in routes [default: partner, staff or app]
    #[arg(long)]
    pub(super) app: Option<String>,
    /// The service provider's metadata [default: fetched from Huawei]
    #[arg(long, value_name = "FILE_OR_URL")]
    pub(super) metadata: Option<String>,
    /// For a service provider without metadata: its assertion consumer service
    #[arg(
        long,
        value_name = "URL",
        value_parser = values::address,
        conflicts_with = "metadata",
        requires = "sp_entity_id"
    )]
    pub(super) acs_url: Option<String>,
    /// For generic: how every user signs in at your site [default: other]
    #[arg(long, value_enum)]
    pub(super) sign_in: Option<SignInMethod>,
    /// The service provider's entity ID, for --acs-url or to pick one from an aggregate
    #[arg(long, value_name = "ID")]
    pub(super) sp_entity_id: Option<String>,
    /// Your partner ID
    #[arg(long, value_parser = values::issued_id)]
    pub(super) bp_id: Option<String>,
    /// The xAccountType, if Huawei has issued it
    #[arg(long, value_parser = values::issued_id)]
    pub(super) account_type: Option<String>,
    /// The Huawei account's ID, for huawei-iam and the broker
    #[arg(long, value_parser = values::account_id)]
    pub(super) account_id: Option<String>,
    /// The identity provider's name in IAM
    #[arg(long, default_value = "fedbridge")]
    pub(super) idp_id: String,
    /// Who may enter, with commas between; * is everyone
    #[arg(long)]
    pub(super) groups: Option<String>,
    /// For huawei-iam: also issue IAM tokens and temporary keys
    #[arg(long)]
    pub(super) tokens: bool,
    /// The metadata of IAM's token API; implies --tokens [default: fetched from IAM]
    #[arg(long, value_name = "FILE_OR_URL")]
    pub(super) token_metadata: Option<String>,
    /// For meeting: the application's App ID
    #[arg(long, value_parser = values::issued_id)]
    pub(super) app_id: Option<String>,
    /// For broker: each agency and a group that may use it, with commas between
    #[arg(long, value_name = "AGENCY=GROUP")]
    pub(super) agencies: Option<String>,
    /// PEM certificates to trust for these downloads, beside the public roots
    #[arg(long, value_name = "FILE")]
    pub(super) ca_file: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum FlowKind {
    /// A partner's customers, to their own Huawei Cloud accounts
    HuaweiPartner,
    /// Your staff, to your Huawei Cloud account
    HuaweiIam,
    /// Your staff, to the console through an IAM agency
    Broker,
    /// Your users, to Huawei Cloud Meeting
    Meeting,
    /// Your users, to any other SAML service provider
    Generic,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Hosting {
    /// One server of your own: `fedbridge serve`, with keys in files
    Local,
    /// AWS Lambda
    Aws,
    /// Huawei's FunctionGraph, whose gateway bills by the hour
    Functiongraph,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum SignInMethod {
    /// In some other way, or in several
    Other,
    /// With a password over https, and perhaps more
    Password,
    /// Always with two factors
    Mfa,
}

impl Hosting {
    pub(super) fn cloud(self) -> Option<Cloud> {
        match self {
            Self::Local => None,
            Self::Aws => Some(Cloud::Aws),
            Self::Functiongraph => Some(Cloud::Huawei),
        }
    }
}

impl Flags {
    /// Whether they only complete settings that exist. Those that start new settings show that none were expected.
    pub(super) fn only_complete(&self) -> bool {
        let values = [
            &self.account_type,
            &self.bp_id,
            &self.certificate,
            &self.alert_email,
            &self.alert_robot,
            &self.name,
            &self.public_url,
        ];
        let starts_anew =
            self.login_url.is_some() || self.oidc_issuer.is_some() || self.kind.is_some();
        self.keys || (values.iter().any(|value| value.is_some()) && !starts_anew)
    }

    pub(super) fn wants_tokens(&self) -> bool {
        self.tokens || self.token_metadata.is_some()
    }

    /// Refuses a flag that would have no effect on this flow.
    pub(super) fn require_fit(&self, flow: Option<FlowKind>) -> Result<()> {
        for (is_given, flags, own_flow) in [
            (self.acs_url.is_some(), "--acs-url is", FlowKind::Generic),
            (
                self.wants_tokens(),
                "--tokens and --token-metadata are",
                FlowKind::HuaweiIam,
            ),
            (self.app_id.is_some(), "--app-id is", FlowKind::Meeting),
            (self.agencies.is_some(), "--agencies is", FlowKind::Broker),
        ] {
            ensure!(
                !is_given || flow == Some(own_flow),
                "{flags} for --flow {}",
                name_of(&own_flow)
            );
        }
        ensure!(
            self.groups.is_none() || !matches!(flow, None | Some(FlowKind::Broker)),
            "--groups is for a new app or for meeting; the broker has --agencies"
        );
        Ok(())
    }
}

/// As a flag has it.
pub(super) fn name_of(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}
