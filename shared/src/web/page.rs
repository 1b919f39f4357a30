//! The one page layout: no outside resource, and a policy that allows only its own style and script.

use askama::Template;
use fedbridge_protocol::text::is_base64;

use super::brand::{Brand, FILTER_SCRIPT, Home, SCRIPT};
use super::language::Language;
use super::menu::Menu;
use super::response::Response;

/// A page's markup and words, apart from the style, the logo and the form's values.
const FRAME_BYTES: usize = 2048;

#[derive(Default, Template)]
#[template(path = "page.html", whitespace = "suppress")]
pub struct Page<'a> {
    pub brand: &'a Brand,
    pub language: Language,
    pub title: &'a str,
    pub text: &'a str,
    /// A second paragraph.
    pub note: &'a str,
    /// Labelled values.
    pub facts: Vec<(&'a str, &'a str)>,
    pub form: Option<Form<'a>>,
    /// Its buttons belong to the form.
    pub menu: Menu,
    /// Label and address.
    pub link: Option<(&'a str, &'a str)>,
    pub second_link: Option<(&'a str, &'a str)>,
    /// For the operator, in English. It stays folded away until it is asked for.
    pub details: &'a str,
    /// A refusal's code, request ID and time.
    pub reference: Option<String>,
}

#[derive(Default)]
pub struct Form<'a> {
    pub action: &'a str,
    pub fields: Vec<(&'a str, &'a str)>,
    pub buttons: Vec<Button<'a>>,
    pub submits_itself: bool,
}

pub struct Button<'a> {
    pub label: &'a str,
    /// The name and value that it adds to the form.
    pub choice: Option<(&'a str, &'a str)>,
    pub is_quiet: bool,
}

impl<'a> Page<'a> {
    pub fn respond(&self, status: u16) -> Response {
        let fields = self
            .form
            .iter()
            .flat_map(|form| &form.fields)
            .map(|(_, value)| value.len());
        let logo = self.brand.logo.as_ref().map_or(0, |logo| logo.url().len());
        let mut html = String::with_capacity(
            FRAME_BYTES + self.brand.style.len() + logo + fields.sum::<usize>(),
        );
        // Writing text to a String cannot fail.
        let _ = self.render_into(&mut html);
        Response::new(status, "text/html; charset=utf-8", html)
            .with("content-security-policy", &self.brand.policy)
            .with("x-frame-options", "DENY")
    }

    /// The HTTP-POST binding (SAML Bindings 3.5.4).
    pub fn auto_post(
        brand: &'a Brand,
        language: Language,
        action: &'a str,
        fields: Vec<(&'a str, &'a str)>,
    ) -> Self {
        let button = Button {
            label: language.pick("Continue", "继续"),
            choice: None,
            is_quiet: false,
        };
        Self {
            brand,
            language,
            title: language.pick("One moment", "请稍候"),
            text: language.pick(
                "If nothing happens, press Continue.",
                "如果页面没有自动跳转，请点击“继续”。",
            ),
            form: Some(Form {
                action,
                fields,
                buttons: vec![button],
                submits_itself: true,
            }),
            ..Self::default()
        }
    }

    /// With nothing else to press, the way home is the page's button.
    fn home_button(&self) -> Option<&Home> {
        self.brand.home.as_ref().filter(|_| !self.has_action())
    }

    fn home_link(&self) -> Option<&Home> {
        self.brand.home.as_ref().filter(|_| self.has_action())
    }

    fn has_action(&self) -> bool {
        self.form.is_some() || self.link.is_some() || !self.menu.rows.is_empty()
    }
}
