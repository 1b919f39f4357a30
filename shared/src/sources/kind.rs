//! A kind of source: its settings, and what the command tells people about it.

use fedbridge_protocol::keys::Secret;

use super::connector::Connector;
use super::tokens::Tokens;
use crate::table::{SettingsError, Table};

/// The keys of a kind that sends tokens, beside its own.
pub(super) const TOKEN_KEYS: &[&str] = &[
    "issuer",
    "claims",
    "trust_email",
    "acr",
    "logout",
    "logout_url",
];

#[derive(Debug)]
pub struct Kind {
    /// The value of `kind`.
    pub name: &'static str,
    /// For `init`'s menu.
    pub summary: &'static str,
    /// The page that says what to set up on the other side.
    pub guide: &'static str,
    /// The values that `init` asks for.
    pub asks: &'static [Ask],
    /// What `init` writes beside them: each key, value and comment.
    pub defaults: &'static [[&'static str; 3]],
    /// Where the other side lists the addresses to which it sends browsers back.
    pub return_list: &'static str,
    /// How users know it, in English and Chinese. Without, they know it by its host.
    pub(super) label: Option<[&'static str; 2]>,
    /// Its secret in `[login]`. Every other source's is `login-NAME`.
    pub(super) secret: Secret,
    pub(super) keys: &'static [&'static [&'static str]],
    pub(super) read: fn(&Table<'_>, Secret) -> Result<Connection, SettingsError>,
}

#[derive(Debug)]
pub struct Ask {
    pub key: &'static str,
    pub prompt: &'static str,
    pub help: &'static str,
    /// A good answer, with which the other answers are tried.
    pub example: &'static str,
}

impl Kind {
    pub fn takes(&self, key: &str) -> bool {
        self.keys.iter().any(|keys| keys.contains(&key))
    }
}

impl Ask {
    /// For a chat product, and for any source but the first.
    pub const GROUPS: Self = Self {
        key: "groups",
        prompt: "Your groups and who is in each, such as staff=*",
        help: "Write OURS=THEIRS, with commas between; * is all its users. `fedbridge try` shows \
               your own groups there, to add later.",
        example: "staff=*",
    };
}

/// What a kind makes of its table.
#[derive(Debug)]
pub(super) struct Connection {
    pub(super) connector: Box<dyn Connector>,
    pub(super) site_url: String,
    /// The secret that finishing a sign-in needs.
    pub(super) secret: Option<Secret>,
    /// Absent where a directory is asked. Such a source cannot say when or how a user signed in.
    pub(super) tokens: Option<Tokens>,
    /// As far as the settings show.
    pub(super) signs_out: bool,
    /// The values that the other side issued, by key.
    pub(super) issued: Vec<(&'static str, String)>,
    /// The addresses to which browsers come back name the source.
    pub(super) has_own_return: bool,
    /// A file to serve at the root of the domain, with its text.
    pub(super) domain_file: Option<(String, String)>,
}
