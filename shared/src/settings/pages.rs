//! `[pages]`: whose pages these are, and where they lead.

use fedbridge_protocol::urls;
use url::Url;

use crate::sources::Source;
use crate::table::{SettingsError, Table};
use crate::web::{Brand, BrandOptions, Home, Logo};

pub(super) const PAGES: &[&str] = &["name", "logo", "color", "home_url", "support_url"];

/// It stands in a button, on a phone.
const NAME_CHARS: usize = 80;

pub(super) fn read(table: &Table<'_>, login: Option<&Source>) -> Result<Brand, SettingsError> {
    table.allow(&[PAGES])?;
    let name = table.text("name")?;
    if name
        .as_ref()
        .is_some_and(|name| name.chars().count() > NAME_CHARS)
    {
        return Err(table.error("name", format!("has more than {NAME_CHARS} characters")));
    }
    let home = match table.parsed("home_url", urls::web_url)? {
        Some(url) => Some(Home::new(url, name.as_deref())),
        // This may be an OIDC provider's host, so the link does not bear the name.
        None => login.and_then(site_root).map(|url| Home::new(url, None)),
    };
    Ok(Brand::new(BrandOptions {
        logo: logo(table)?,
        color: table.parsed("color", str::parse)?,
        support_url: table.parsed("support_url", support_url)?,
        name,
        home,
    }))
}

fn site_root(login: &Source) -> Option<Url> {
    // A chat product's sign-in host is nobody's home.
    login.tokens()?;
    urls::web_url(login.site_url()).ok()?.join("/").ok()
}

fn logo(table: &Table<'_>) -> Result<Option<Logo>, SettingsError> {
    let Some(name) = table.text("logo")? else {
        return Ok(None);
    };
    if name.contains("://") || name.starts_with("data:") {
        return Err(table.error(
            "logo",
            "must name a file; save the picture beside the settings",
        ));
    }
    let path = table.beside(&name);
    let bytes = table.read_file("logo", &path, Logo::BYTES)?;
    let logo = Logo::read(&bytes).map_err(|error| table.file_error("logo", &path, error))?;
    table.record_file("logo", path, None);
    Ok(Some(logo))
}

fn support_url(text: &str) -> Result<String, String> {
    const FORMS: &str =
        "must be like https://shop.example/help, mailto:help@shop.example or tel:+861012345678";
    let url = Url::parse(text).map_err(|_| FORMS)?;
    match url.scheme() {
        "mailto" if url.path().contains('@') => Ok(url.into()),
        "tel" if url.path().contains(|c: char| c.is_ascii_digit()) => {
            Ok(url.as_str().replace(' ', "-"))
        }
        "http" | "https" => urls::address(text).map_err(|error| error.to_string()),
        _ => Err(FORMS.into()),
    }
}
