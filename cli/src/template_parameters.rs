//! The templates' parameters that follow from the settings.

use fedbridge_shared::functions::Function;
use fedbridge_shared::settings::{Alerts, Settings};
use serde_json::{Value, json};

use crate::binaries::Arch;

pub(crate) struct Parameters {
    pub(crate) sam: Vec<(&'static str, String)>,
    terraform: Value,
}

impl Parameters {
    /// The name and the text of each file that `package` writes.
    pub(crate) fn files(&self) -> [(&'static str, String); 2] {
        let line = |(name, value): &(&str, String)| format!("{name}: {}\n", json!(value));
        [
            ("parameters.yaml", self.sam.iter().map(line).collect()),
            ("fedbridge.tfvars.json", format!("{:#}\n", self.terraform)),
        ]
    }
}

pub(crate) fn of(settings: &Settings, arch: Arch) -> Parameters {
    let token_apps: Vec<_> = settings.token_apps().map(|app| app.name.as_str()).collect();
    let alert_kind = |own| {
        if settings.alerts.as_ref().is_some_and(Alerts::are_posted) {
            "webhook"
        } else {
            own
        }
    };
    let on = |function: Function| json!(settings.is_on(function));
    // The names in SAM and in Terraform.
    let common = [
        ("PublicUrl", "public_url", json!(settings.public_url)),
        (
            "SecretPrefix",
            "secret_prefix",
            json!(settings.secrets.prefix),
        ),
        ("EnableKms", "enable_kms", json!(settings.kms.is_on)),
        (
            "EnableDomainFile",
            "enable_domain_file",
            json!(settings.sources.domain_files().next().is_some()),
        ),
        ("EnableSaml", "enable_saml", on(Function::SamlLogin)),
        (
            "EnableMeeting",
            "enable_meeting",
            on(Function::MeetingSignature),
        ),
        ("EnableBroker", "enable_broker", on(Function::FederationUrl)),
        (
            "EnableCustomers",
            "enable_customers",
            on(Function::Customer),
        ),
    ];
    let common = common.into_iter().filter(|(.., value)| !value.is_null());

    // Every value is quoted, since SAM turns a bare `true` into "True". An empty list is written too, since a
    // parameter that is left out keeps its former value.
    let as_text = |value: Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), String::from)
    };
    let sam = common
        .clone()
        .map(|(name, _, value)| (name, as_text(value)));
    let sam = sam.chain([
        ("TokenApps", token_apps.join(",")),
        ("AlertKind", alert_kind("sns").into()),
        ("Architecture", arch.name().into()),
    ]);
    let terraform = common.map(|(_, name, value)| (name, value)).chain([
        ("token_apps", json!(token_apps)),
        ("alert_kind", json!(alert_kind("smn"))),
    ]);
    let replay = settings.replay.terraform_variables();
    let terraform = terraform.chain(replay.into_iter().map(|(name, value)| (name, json!(value))));
    Parameters {
        sam: sam.collect(),
        terraform: terraform.collect(),
    }
}
