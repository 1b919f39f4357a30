//! Each value that `init` takes: its flag, its setting, its question, and where to find it.

use std::collections::BTreeMap;
use std::path::Path;

use fedbridge_clouds::robot::Chat;

use super::flags::Flags;
use super::probe;
use crate::values;

pub(super) struct Question {
    /// Where the answer goes, and so which rule judges it. `apps.partner` and `apps.staff` stand for any such app.
    pub(super) setting: &'static str,
    pub(super) flag: &'static str,
    pub(super) given: fn(&Flags) -> &Option<String>,
    pub(super) prompt: &'static str,
    pub(super) help: &'static str,
    /// Tidies what was typed, and refuses what would load but cannot be meant.
    parse: fn(&str) -> Result<String, String>,
}

impl Question {
    /// Takes only what the settings would.
    pub(super) fn accept(&self, text: &str) -> Result<String, String> {
        let value = (self.parse)(text.trim())?;
        if !self.setting.is_empty() {
            probe::judge(self.setting, &value)?;
        }
        Ok(value)
    }
}

pub(super) const ALL: [&Question; 18] = [
    &REGION,
    &PROJECT_ID,
    &PUBLIC_URL,
    &CERTIFICATE,
    &ALERT_EMAIL,
    &ALERT_ROBOT,
    &NAME,
    &ISSUER,
    &SITE,
    &AUTH_URL,
    &HUAWEI_URL,
    &ACCOUNT_ID,
    &BP_ID,
    &ACCOUNT_TYPE,
    &APP_ID,
    &GROUPS,
    &AGENCIES,
    &METADATA,
];

const CREDENTIALS_PAGE: &str = "It is in Huawei's console, under My Credentials > API Credentials.";

pub(super) const REGION: Question = Question {
    setting: "secrets.region",
    flag: "--region",
    given: |flags| &flags.region,
    prompt: "Region, such as ap-southeast-3",
    help: CREDENTIALS_PAGE,
    parse: values::region,
};

pub(super) const AWS_REGION: Question = Question {
    prompt: "Region [your AWS profile's]",
    help: "Its ID is in the region menu of AWS's console.",
    ..REGION
};

pub(super) const PROJECT_ID: Question = Question {
    setting: "secrets.project_id",
    flag: "--project-id",
    given: |flags| &flags.project_id,
    prompt: "The region's project ID [from HUAWEICLOUD_SDK_PROJECT_ID]",
    help: "It is on the same page, beside the region.",
    parse: values::issued_id,
};

pub(super) const PUBLIC_URL: Question = Question {
    setting: "public_url",
    flag: "--public-url",
    given: |flags| &flags.public_url,
    prompt: "fedbridge's public URL",
    help: "Choose a domain of yours for fedbridge alone, such as https://sso.example.com. It need \
           not work yet.",
    parse: values::public_url,
};

pub(super) const LOCAL_URL: Question = Question {
    prompt: "fedbridge's public URL [http://127.0.0.1:8080]",
    ..PUBLIC_URL
};

pub(super) const AWS_URL: Question = Question {
    prompt: "fedbridge's public URL [not known yet]",
    help: "Choose a domain of yours for fedbridge alone, such as https://sso.example.com. It need \
           not work yet.\nWithout one, AWS gives an address, and the upload of metadata must wait \
           for a first deployment.",
    ..PUBLIC_URL
};

pub(super) const CERTIFICATE: Question = Question {
    setting: "deploy.certificate",
    flag: "--certificate",
    given: |flags| &flags.certificate,
    prompt: "The TLS certificate's ARN [later]",
    help: "Request one for that domain in AWS Certificate Manager, in the same region.",
    parse: values::issued_id,
};

pub(super) const ALERT_EMAIL: Question = Question {
    setting: "deploy.alert_email",
    flag: "--alert-email",
    given: |flags| &flags.alert_email,
    prompt: "E-mail address for alerts [later]",
    help: "A certificate needs a person about every two years.",
    parse: any,
};

pub(super) const ALERT_ROBOT: Question = Question {
    setting: "alerts.kind",
    flag: "--alert-robot",
    given: |flags| &flags.alert_robot,
    prompt: "Chat product for alerts: dingtalk, wecom, feishu or slack [later]",
    help: "A certificate needs a person about every two years. A robot in one of your groups can \
           say when.",
    parse: |text| match Chat::ALL
        .iter()
        .find(|chat| chat.name().eq_ignore_ascii_case(text))
    {
        Some(chat) => Ok(chat.name().into()),
        None => Err("it must be dingtalk, wecom, feishu or slack".into()),
    },
};

pub(super) const NAME: Question = Question {
    setting: "pages.name",
    flag: "--name",
    given: |flags| &flags.name,
    prompt: "Your company's name [none]",
    help: "Users see it on fedbridge's pages.",
    parse: any,
};

pub(super) const ISSUER: Question = Question {
    setting: "bearer.issuer",
    flag: "--issuer",
    given: |flags| &flags.issuer,
    prompt: "The `iss` of your site's tokens, such as https://shop.example",
    help: "Your site gives each client a token. It usually names itself in it by its own address.",
    parse: any,
};

pub(super) const SITE: Question = Question {
    setting: "huawei.site",
    flag: "--site",
    given: |flags| &flags.site,
    prompt: "Huawei's site",
    help: "",
    parse: any,
};

pub(super) const AUTH_URL: Question = Question {
    setting: "huawei.auth_url",
    flag: "--auth-url",
    given: |flags| &flags.auth_url,
    prompt: "Huawei's sign-in address for Europe",
    help: "It is the host in the address bar while you sign in to Huawei's console.",
    parse: values::base_url,
};

pub(super) const HUAWEI_URL: Question = Question {
    setting: "huawei.iam_url",
    flag: "--huawei-url",
    given: |flags| &flags.huawei_url,
    prompt: "",
    help: "",
    parse: values::base_url,
};

pub(super) const ACCOUNT_ID: Question = Question {
    setting: "huawei.account_id",
    flag: "--account-id",
    given: |flags| &flags.account_id,
    prompt: "The Huawei account's ID",
    help: CREDENTIALS_PAGE,
    parse: values::account_id,
};

pub(super) const BP_ID: Question = Question {
    setting: "apps.partner.bp_id",
    flag: "--bp-id",
    given: |flags| &flags.bp_id,
    prompt: "Your partner ID [later]",
    help: "Sign in to Huawei's console with the partner account, and open My Credentials.",
    parse: values::issued_id,
};

pub(super) const ACCOUNT_TYPE: Question = Question {
    setting: "apps.partner.account_type",
    flag: "--account-type",
    given: |flags| &flags.account_type,
    prompt: "The Partner Platform ID (xAccountType) that the page then shows [later]",
    help: "",
    parse: values::issued_id,
};

pub(super) const APP_ID: Question = Question {
    setting: "meeting.app_id",
    flag: "--app-id",
    given: |flags| &flags.app_id,
    prompt: "The App ID",
    help: "It is in the Meeting console, where you requested the application.",
    parse: values::issued_id,
};

pub(super) const GROUPS: Question = Question {
    setting: "apps.staff.groups",
    flag: "--groups",
    given: |flags| &flags.groups,
    prompt: "Groups that may enter, with commas between; * is everyone",
    help: "Use the names that your site sends in the claim groups.",
    parse: |text| Ok(items(text).collect::<Vec<_>>().join(",")),
};

pub(super) const AGENCIES: Question = Question {
    setting: "",
    flag: "--agencies",
    given: |flags| &flags.agencies,
    prompt: "Agencies and their groups",
    help: "Name new ones, which `fedbridge iam apply` makes, or those in IAM's old console. Write \
           each with a group of your site: ops-admin=sre,billing=finance",
    parse: |text| agencies(text).map(|_| text.to_owned()),
};

pub(super) const METADATA: Question = Question {
    setting: "",
    flag: "--metadata",
    given: |flags| &flags.metadata,
    prompt: "The service provider's metadata, a file or a URL",
    help: "The service offers it on its page for single sign-on. If it has none, pass --acs-url \
           and --sp-entity-id.",
    parse: file_or_url,
};

/// A Chinese keyboard types a full-width comma.
pub(super) fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', '，']).map(str::trim)
}

/// Each name with its values, from `NAME=VALUE,…`.
pub(super) fn pairs(list: &str) -> Result<BTreeMap<String, Vec<String>>, String> {
    let mut pairs = BTreeMap::<_, Vec<_>>::new();
    for item in items(list) {
        let (name, value) = item.split_once('=').unwrap_or_default();
        if name.trim().is_empty() || value.trim().is_empty() {
            return Err(format!("write {item:?} as two names with = between"));
        }
        pairs
            .entry(name.trim().to_owned())
            .or_default()
            .push(value.trim().to_owned());
    }
    Ok(pairs)
}

/// Each agency with its groups.
pub(super) fn agencies(list: &str) -> Result<BTreeMap<String, Vec<String>>, String> {
    let agencies = pairs(list).map_err(|problem| format!("{problem}: AGENCY=GROUP"))?;
    for groups in agencies.values() {
        probe::judge(GROUPS.setting, &groups.join(","))?;
    }
    Ok(agencies)
}

fn file_or_url(text: &str) -> Result<String, String> {
    if text.contains("://") {
        return values::address(text);
    }
    if !Path::new(text).exists() {
        return Err(format!("there is no file {text}"));
    }
    Ok(text.to_owned())
}

fn any(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}
