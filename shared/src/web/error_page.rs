//! The page that a refusal becomes, and where it leads.

use fedbridge_protocol::{Refusal, text};

use super::brand::Brand;
use super::error_category::ErrorCategory;
use super::language::Language;
use super::page::Page;
use super::response::Response;

/// What the user was doing. Each address is one of our own routes, with parameters that have been checked.
#[derive(Debug, Default)]
pub enum Attempt {
    /// Nothing that we could start again.
    #[default]
    Unknown,
    /// With the link that repeats it.
    SignIn(String),
    /// The same for a terminal, which may have stopped waiting. `cancel_url` ends its wait.
    Terminal {
        url: String,
        cancel_url: Option<String>,
    },
    SignOut,
}

pub struct ErrorPage<'a> {
    pub brand: &'a Brand,
    pub language: Language,
    pub refusal: &'a Refusal,
    pub request_id: &'a str,
    pub attempt: Attempt,
}

impl ErrorPage<'_> {
    pub fn respond(&self) -> Response {
        let language = self.language;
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
            reference: Some((self.refusal.code.name(), self.request_id)),
            ..Page::default()
        };
        if category == ErrorCategory::OurFault {
            page.details = self.refusal.code.message();
        }
        if let Some(user) = &self.refusal.user {
            page.facts
                .push((language.pick("Signed in as", "当前账号"), user));
        }
        match &self.attempt {
            Attempt::Terminal {
                cancel_url: Some(url),
                ..
            } => {
                page.second_link = Some((
                    language.pick("Cancel and return to the terminal", "取消并返回终端"),
                    url,
                ));
            }
            Attempt::Terminal { .. } => {
                page.note = language.pick(
                    "If your terminal is no longer waiting, run the command again.",
                    "如果终端已停止等待，请重新运行命令。",
                );
            }
            Attempt::Unknown if category.action(language).is_some() => {
                page.note = language.pick(
                    "To sign in, go back to the site or app where you began.",
                    "如需登录，请返回原网站或应用重新操作。",
                );
            }
            _ => {}
        }
        page.respond(self.refusal.code.status())
    }

    fn restart_url(&self, category: ErrorCategory) -> Option<String> {
        let (Attempt::SignIn(url) | Attempt::Terminal { url, .. }) = &self.attempt else {
            return None;
        };
        if category.needs_new_login() {
            return Some(text::with_query(url, "prompt=login"));
        }
        Some(url.clone())
    }
}
