//! `[saml]`, `[meeting]` and `[rotation]`.

use fedbridge_clouds::huawei::meeting::MeetingApp;
use fedbridge_protocol::Refusal;
use fedbridge_protocol::identity::{Groups, Member, RequiredAcr};
use fedbridge_protocol::saml::Validity;
use fedbridge_protocol::timestamp::DAY;

use crate::huawei_settings::HuaweiSettings;
use crate::table::{SettingsError, Table};

pub(super) const SAML: &[&str] = &[
    "clock_skew_seconds",
    "assertion_seconds",
    "not_before_seconds",
    "key_bits",
];
pub(super) const MEETING: &[&str] = &[
    "app_id",
    "mode",
    "groups",
    "corp_admin_groups",
    "provider_admin_groups",
    "signature_seconds",
    "require_acr",
];
pub(super) const ROTATION: &[&str] = &[
    "certificate_days",
    "prepare_days",
    "remind_days",
    "poll_wait_days",
    "keep_days",
    "ticket_days",
    "grant_days",
    "broker_days",
    "broker_delete_days",
    "meeting_days",
    "handoff_overlap_seconds",
    "sp_warning_days",
];

#[derive(Debug)]
pub struct Saml {
    pub skew: i64,
    pub validity: Validity,
    pub key_bits: usize,
}

#[derive(Debug)]
pub struct Meeting {
    pub app: MeetingApp,
    pub is_provider: bool,
    pub groups: Groups,
    pub corp_admins: Groups,
    pub provider_admins: Groups,
    pub required_acr: RequiredAcr,
}

/// Each period is in seconds. An absent one is off.
#[derive(Debug)]
pub struct Rotation {
    pub certificate: i64,
    pub prepare: i64,
    pub remind: i64,
    pub poll_wait: i64,
    pub keep: i64,
    pub ticket: i64,
    pub grant: i64,
    pub broker: Option<i64>,
    pub broker_delete: i64,
    pub meeting: Option<i64>,
    pub handoff_overlap: i64,
    pub sp_warning: i64,
}

impl Saml {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[SAML])?;
        Ok(Self {
            skew: table.number("clock_skew_seconds", 300, 1..=3600)?,
            validity: Validity {
                after: table.number("assertion_seconds", 300, 1..=3600)?,
                before: table.number("not_before_seconds", 60, 0..=3600)?,
            },
            key_bits: table
                .choice(
                    "key_bits",
                    &[("2048", 2048), ("3072", 3072), ("4096", 4096)],
                )?
                .unwrap_or(2048),
        })
    }
}

impl Meeting {
    pub fn admit(&self, member: &Member) -> Result<(), Refusal> {
        self.groups.admit(member, "meeting.groups")?;
        self.required_acr.admit(member)
    }

    pub(super) fn read(table: &Table<'_>, huawei: &HuaweiSettings) -> Result<Self, SettingsError> {
        table.allow(&[MEETING])?;
        let admins = |key| match table.groups(key)? {
            Some(groups) if groups.has_all => {
                Err(table.error(key, "may not be \"*\": name the administrators' groups"))
            }
            groups => Ok(groups.unwrap_or(Groups::NOBODY)),
        };
        Ok(Self {
            app: MeetingApp {
                url: HuaweiSettings::need(table, "", "meeting_url", huawei.meeting_url.as_ref())?,
                id: table.required_word("app_id", 128)?,
                signature_seconds: table.number("signature_seconds", 600, 1..=DAY)?,
            },
            is_provider: table
                .choice("mode", &[("enterprise", false), ("provider", true)])?
                .unwrap_or(false),
            groups: table.required_groups("groups")?,
            corp_admins: admins("corp_admin_groups")?,
            provider_admins: admins("provider_admin_groups")?,
            required_acr: table.required_acr()?,
        })
    }
}

impl Rotation {
    /// Huawei keeps the former appKey for one month, and months have up to 31 days.
    pub const MEETING_RESET_GAP: i64 = 32 * DAY;

    pub(super) fn read(table: &Table<'_>) -> Result<Self, SettingsError> {
        table.allow(&[ROTATION])?;
        let days = |key, default, least| {
            table
                .number(key, default, least..=7300)
                .map(|days| days * DAY)
        };
        let unless_zero = |seconds| Some(seconds).filter(|&seconds| seconds > 0);
        let rotation = Self {
            certificate: days("certificate_days", 730, 2)?,
            prepare: days("prepare_days", 90, 1)?,
            remind: days("remind_days", 7, 1)?,
            poll_wait: days("poll_wait_days", 14, 0)?,
            keep: days("keep_days", 30, 0)?,
            ticket: days("ticket_days", 30, 1)?,
            grant: days("grant_days", 30, 1)?,
            broker: unless_zero(days("broker_days", 90, 0)?),
            broker_delete: days("broker_delete_days", 7, 0)?,
            meeting: unless_zero(days("meeting_days", 0, 0)?),
            handoff_overlap: table.number("handoff_overlap_seconds", DAY, 0..=90 * DAY)?,
            sp_warning: days("sp_warning_days", 90, 0)?,
        };
        if rotation.prepare >= rotation.certificate {
            return Err(table.error("prepare_days", "must be less than `certificate_days`"));
        }
        if rotation.poll_wait >= rotation.prepare {
            return Err(table.error("poll_wait_days", "must be less than `prepare_days`"));
        }
        if rotation
            .meeting
            .is_some_and(|life| life < Self::MEETING_RESET_GAP)
        {
            return Err(table.error(
                "meeting_days",
                "must be 0 (off) or at least 32, since the former key lives one month",
            ));
        }
        Ok(rotation)
    }
}
