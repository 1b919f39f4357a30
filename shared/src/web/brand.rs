//! What every page of one deployment shares. It is worked out once, so a request only copies it.

use std::sync::LazyLock;

use fedbridge_protocol::{crypto, text};
use url::Url;

use super::color::Color;
use super::language::Language;
use super::logo::Logo;

const STYLE: &str = include_str!("../../templates/page.css");
pub(super) const SCRIPT: &str = include_str!("../../templates/submit.js");

pub(super) const FILTER_SCRIPT: &str = include_str!("../../templates/filter.js");

const BLUE: Color = Color([0x1d, 0x5b, 0xd0]);
/// The backgrounds on which the brand's colour is used for text.
const LIGHT_CARD: Color = Color([0xff, 0xff, 0xff]);
const DARK_CARD: Color = Color([0x1b, 0x21, 0x2a]);

#[derive(Debug)]
pub struct Brand {
    pub(super) name: Option<String>,
    pub(super) logo: Option<Logo>,
    pub(super) home: Option<Home>,
    pub(super) support_url: Option<String>,
    pub(super) style: String,
    /// The Content Security Policy, which allows only that style and our two scripts.
    pub(super) policy: String,
}

/// What the operator chose.
#[derive(Default)]
pub(crate) struct BrandOptions {
    pub(crate) name: Option<String>,
    pub(crate) logo: Option<Logo>,
    pub(crate) color: Option<Color>,
    pub(crate) home: Option<Home>,
    pub(crate) support_url: Option<String>,
}

/// The link to the operator's site.
#[derive(Debug)]
pub(crate) struct Home {
    pub(super) url: String,
    english: String,
    chinese: String,
}

impl Brand {
    pub(crate) fn new(options: BrandOptions) -> Self {
        let color = options.color.unwrap_or(BLUE);
        // A dark button on a dark card would look disabled.
        let in_the_dark = color.readable_on(DARK_CARD);
        let light = format!(
            "--brand:{color};--on-brand:{};--card:{LIGHT_CARD};--accent:{}",
            color.ink(),
            color.readable_on(LIGHT_CARD)
        );
        let dark = format!(
            "--brand:{in_the_dark};--on-brand:{};--card:{DARK_CARD};--accent:{in_the_dark}",
            in_the_dark.ink()
        );
        let style =
            format!(":root{{{light}}}@media(prefers-color-scheme:dark){{:root{{{dark}}}}}{STYLE}");
        // There is no `form-action`: Chrome applies it to the redirects that follow the POST, which we cannot know.
        let policy = format!(
            "default-src 'none'; script-src 'sha256-{}' 'sha256-{}'; style-src 'sha256-{}'; \
             img-src data:; base-uri 'none'; frame-ancestors 'none'",
            text::base64(crypto::sha256(SCRIPT)),
            text::base64(crypto::sha256(FILTER_SCRIPT)),
            text::base64(crypto::sha256(&style)),
        );
        Self {
            name: options.name,
            logo: options.logo,
            home: options.home,
            support_url: options.support_url,
            style,
            policy,
        }
    }
}

/// For a page that is shown without settings.
impl Default for &Brand {
    fn default() -> Self {
        static PLAIN: LazyLock<Brand> = LazyLock::new(|| Brand::new(BrandOptions::default()));
        &PLAIN
    }
}

impl Home {
    /// Without a name, the link says its host.
    pub(crate) fn new(url: Url, name: Option<&str>) -> Self {
        let name = name.or(url.host_str()).unwrap_or_default();
        // Chinese is set with a space before Latin letters, and none before its own.
        let gap = if name.starts_with(|c: char| c.is_ascii()) {
            " "
        } else {
            ""
        };
        Self {
            english: format!("Back to {name}"),
            chinese: format!("返回{gap}{name}"),
            url: url.into(),
        }
    }

    pub(super) fn label(&self, language: Language) -> &str {
        language.pick(&self.english, &self.chinese)
    }
}
