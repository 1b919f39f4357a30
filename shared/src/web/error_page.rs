//! The page that a refusal becomes, and where it leads.

use fedbridge_protocol::{Code, Refusal, Timestamp, text};

use super::brand::Brand;
use super::cookie_probe;
use super::error_category::ErrorCategory;
use super::language::Language;
use super::page::{Button, Form, Page};
use super::response::Response;

/// What the user was doing. Each address is one of our own routes, with parameters that have been checked.
#[derive(Debug, Default)]
pub enum Attempt {
    /// Nothing that we could start again.
    #[default]
    Unknown,
    /// With the link that repeats it.
    SignIn(String),
    /// The same for one agency. `portal_url` offers the others.
    Agency {
        url: String,
        portal_url: String,
    },
    /// The same for a terminal, which may have stopped waiting. `cancel_url` ends its wait.
    Terminal {
        url: String,
        cancel_url: Option<String>,
    },
    /// A terminal's, which has ended there.
    TerminalEnded,
    /// Passing on Huawei's notice, which posting these fields repeats. `url` signs in without it.
    Notice {
        action: String,
        fields: Vec<(&'static str, String)>,
        url: Option<String>,
    },
    SignOut,
}

pub struct ErrorPage<'a> {
    pub brand: &'a Brand,
    pub language: Language,
    pub refusal: &'a Refusal,
    pub request_id: &'a str,
    pub time: Timestamp,
    pub attempt: Attempt,
}

impl ErrorPage<'_> {
    pub fn respond(&self) -> Response {
        let (language, code) = (self.language, self.refusal.code);
        let category = match self.attempt {
            Attempt::SignOut => ErrorCategory::NotSignedOut,
            _ => ErrorCategory::of(self.refusal),
        };
        let url = self.restart_url(category);
        let mut page = Page {
            brand: self.brand,
            language,
            title: category.title(language),
            text: category.text(language),
            link: category.action(language).zip(url.as_deref()),
            reference: Some(format!("{} {} {}", code.name(), self.request_id, self.time)),
            ..Page::default()
        };
        if category == ErrorCategory::OurFault {
            page.details = code.message();
        }
        if let Some(user) = &self.refusal.user {
            page.facts
                .push((language.pick("Signed in as", "当前账号"), user));
        }
        self.add_other_ways(&mut page, category);
        let response = page.respond(code.status());
        match &url {
            Some(url) if code == Code::WrongBrowser => {
                response.with_cookie(cookie_probe::cookie(url))
            }
            _ => response,
        }
    }

    fn add_other_ways<'p>(&'p self, page: &mut Page<'p>, category: ErrorCategory) {
        let language = self.language;
        match &self.attempt {
            Attempt::Agency { portal_url, .. } if category != ErrorCategory::WrongAgency => {
                page.second_link = ErrorCategory::WrongAgency
                    .action(language)
                    .zip(Some(portal_url));
            }
            Attempt::Terminal {
                cancel_url: Some(url),
                ..
            } => {
                page.second_link = Some((
                    language.pick("Cancel and return to the terminal", "取消并返回终端"),
                    url,
                ));
            }
            Attempt::TerminalEnded
                if category.needs_new_login() || category == ErrorCategory::WrongAgency =>
            {
                page.note = language.pick(
                    "To sign in as someone else, run the command again with --switch-user.",
                    "如需更换账号，请加上 --switch-user 重新运行命令。",
                );
            }
            Attempt::TerminalEnded => {
                page.note = language.pick(
                    "To try again, run the command again in your terminal.",
                    "如需重试，请在终端中重新运行命令。",
                );
            }
            Attempt::Terminal { .. } if category != ErrorCategory::TerminalGone => {
                page.note = language.pick(
                    "If your terminal is no longer waiting, run the command again.",
                    "如果终端已停止等待，请重新运行命令。",
                );
            }
            Attempt::Notice { action, fields, .. } => {
                let again = Button {
                    label: language.pick("Try again", "重试"),
                    choice: None,
                    is_quiet: false,
                };
                page.form = Some(Form {
                    action,
                    fields: fields
                        .iter()
                        .map(|(name, value)| (*name, value.as_str()))
                        .collect(),
                    buttons: vec![again],
                    submits_itself: false,
                });
            }
            Attempt::Unknown if category.action(language).is_some() => {
                page.note = language.pick(
                    "To sign in, go back to the site or app where you began.",
                    "如需登录，请返回原网站或应用重新操作。",
                );
            }
            _ => {}
        }
    }

    fn restart_url(&self, category: ErrorCategory) -> Option<String> {
        let url = match &self.attempt {
            Attempt::Agency { portal_url, .. } if category == ErrorCategory::WrongAgency => {
                portal_url
            }
            Attempt::SignIn(url) | Attempt::Agency { url, .. } | Attempt::Terminal { url, .. } => {
                url
            }
            Attempt::Notice { url, .. } => url.as_ref()?,
            Attempt::Unknown | Attempt::TerminalEnded | Attempt::SignOut => return None,
        };
        Some(if category.needs_new_login() {
            text::with_query(url, "prompt=login")
        } else if self.refusal.code == Code::WrongBrowser {
            cookie_probe::marked(url)
        } else {
            url.clone()
        })
    }
}
