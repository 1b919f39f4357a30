//! `[huawei]`: which of Huawei's sites, and which account.

use fedbridge_clouds::huawei::METADATA_URL;
use fedbridge_protocol::{Code, Quoted, Refusal, urls};

use crate::table::{SettingsError, Table};

pub(crate) const KEYS: &[&str] = &[
    "site",
    "auth_url",
    "console_url",
    "iam_url",
    "meeting_url",
    "bss_url",
    "console_hosts",
    "account_id",
    "account_name",
    "own_credentials",
    "instance_url",
];

/// `service` travels in a ticket, and so in a URL.
const SERVICE_BYTES: usize = 2048;

#[derive(Debug)]
pub struct HuaweiSettings {
    /// Unknown for Europe, as is the Meeting host.
    pub auth_url: Option<String>,
    pub meeting_url: Option<String>,
    pub iam_url: String,
    /// The partner API.
    pub bss_url: String,
    pub(crate) is_china: bool,
    pub account_id: Option<String>,
    pub account_name: Option<String>,
    /// The metadata service, if the server's own agency is to be used.
    pub(crate) instance_url: Option<String>,
    console_url: String,
    console_origins: Vec<String>,
}

#[derive(Clone, Copy)]
struct Hosts {
    auth: Option<&'static str>,
    console: &'static str,
    iam: &'static str,
    bss: &'static str,
    meeting: Option<&'static str>,
}

const CHINA: Hosts = Hosts {
    auth: Some("https://auth.huaweicloud.com"),
    console: "https://console.huaweicloud.com/",
    iam: "https://iam.myhuaweicloud.com",
    bss: "https://bss.myhuaweicloud.com",
    meeting: Some("https://api.meeting.huaweicloud.com"),
};
const INTERNATIONAL: Hosts = Hosts {
    auth: Some("https://auth-intl.huaweicloud.com"),
    console: "https://console-intl.huaweicloud.com/",
    meeting: Some("https://api-intl.meeting.huaweicloud.com"),
    bss: "https://bss-intl.myhuaweicloud.com",
    ..CHINA
};
const EUROPE: Hosts = Hosts {
    auth: None,
    console: "https://console.eu.huaweicloud.com/",
    iam: "https://iam.myhuaweicloud.eu",
    bss: "https://bss.myhuaweicloud.eu",
    meeting: None,
};

const SITES: [(&str, Hosts); 3] = [
    ("china", CHINA),
    ("international", INTERNATIONAL),
    ("europe", EUROPE),
];

impl HuaweiSettings {
    /// Each value of `site`, with the address of its console. The first is the default.
    pub fn sites() -> [(&'static str, &'static str); 3] {
        SITES.map(|(name, hosts)| (name, hosts.console))
    }

    pub(crate) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[KEYS])?;
        let hosts = table.choice("site", &SITES)?.unwrap_or(CHINA);
        let console = table.parsed("console_url", urls::web_url)?;
        let mut console_origins = vec![hosts.console.trim_end_matches('/').to_owned()];
        console_origins.extend(
            console
                .as_ref()
                .map(|url| url.origin().ascii_serialization()),
        );
        console_origins.extend(table.origins_of_hosts("console_hosts")?);
        let uses_instance = table.choice(
            "own_credentials",
            &[("variables", false), ("instance", true)],
        )?;
        let instance_url = table
            .parsed("instance_url", urls::base_url)?
            .unwrap_or_else(|| METADATA_URL.into());
        Ok(Self {
            instance_url: (uses_instance == Some(true)).then_some(instance_url),
            auth_url: table
                .parsed("auth_url", urls::base_url)?
                .or(hosts.auth.map(String::from)),
            meeting_url: table
                .parsed("meeting_url", urls::base_url)?
                .or(hosts.meeting.map(String::from)),
            iam_url: table
                .parsed("iam_url", urls::base_url)?
                .unwrap_or_else(|| hosts.iam.into()),
            bss_url: table
                .parsed("bss_url", urls::base_url)?
                .unwrap_or_else(|| hosts.bss.into()),
            is_china: hosts.bss == CHINA.bss,
            account_id: table.word("account_id", 64)?,
            account_name: table.text("account_name")?,
            console_url: console.map_or_else(|| hosts.console.into(), String::from),
            console_origins,
        })
    }

    /// Where Huawei publishes the metadata of its console. The international guide gives China's address too.
    pub fn metadata_url(&self) -> Option<String> {
        let own = self.auth_url.as_deref();
        let host = if own == INTERNATIONAL.auth {
            CHINA.auth
        } else {
            own
        };
        host.map(|host| format!("{host}/authui/saml/metadata.xml"))
    }

    pub fn token_metadata_url(&self) -> String {
        format!("{}/v3-ext/auth/OS-FEDERATION/SSO/metadata", self.iam_url)
    }

    /// Where the user lands. It is passed on as parsed, so Huawei cannot read another host in it than we did.
    pub fn service(&self, asked: Option<&str>) -> Result<String, Refusal> {
        let Some(asked) = asked else {
            return Ok(self.console_url.clone());
        };
        match urls::web_url(asked) {
            Ok(url)
                if url.as_str().len() <= SERVICE_BYTES
                    && self
                        .console_origins
                        .contains(&url.origin().ascii_serialization()) =>
            {
                Ok(url.into())
            }
            _ => Err(Code::BadService.public(format!(
                "service {} is not a URL on {}",
                Quoted(asked),
                self.console_origins.join(" or ")
            ))),
        }
    }

    /// A value that `key`'s flow cannot do without.
    pub(crate) fn need(
        table: &Table<'_>,
        key: &str,
        name: &str,
        value: Option<&String>,
    ) -> Result<String, SettingsError> {
        value.cloned().ok_or_else(|| {
            let SettingsError { place, .. } = table.error(key, "");
            SettingsError {
                place,
                problem: format!("this table needs `{name}` in [huawei]"),
            }
        })
    }
}
