//! The page for someone who has opened the public URL itself.

use crate::apps::App;
use crate::routes::Route;
use crate::settings::Settings;
use crate::web::{Item, Language, Page, Request, Response, Row};

pub(crate) fn respond(settings: &Settings, request: &Request) -> Response {
    let (language, public_url) = (
        request.language(),
        settings.public_url.as_deref().unwrap_or_default(),
    );
    let portal = (settings.broker.is_some() && settings.login.is_some())
        .then(|| Route::FederationLogin.url(public_url, ""));
    let mut page = Page {
        brand: &settings.brand,
        language,
        title: language.pick("Looking to sign in?", "需要登录吗？"),
        text: language.pick("Choose where to go.", "请选择要打开的服务。"),
        ..Page::default()
    };
    match &portal {
        Some(url) if request.is_navigation() => return Response::redirect(request, url.clone()),
        Some(url) => page.link = Some((language.pick("Sign in", "登录"), url)),
        None => page
            .menu
            .rows
            .extend(row_of_apps(settings, language, |_| true)),
    }
    if portal.is_none() && page.menu.rows.is_empty() {
        page.text = language.pick(
            "Start from our website or from your app, and we will take you the rest of the way.",
            "请从我们的网站或您使用的应用进入，我们会引导您完成登录。",
        );
    }
    page.respond(200)
}

/// A link to each app that has a label and is wanted, if there is one.
pub fn row_of_apps(
    settings: &Settings,
    language: Language,
    is_wanted: impl Fn(&App) -> bool,
) -> Option<Row> {
    let public_url = settings.public_url.as_deref()?;
    let apps = settings
        .labelled_apps()
        .into_iter()
        .filter(|(_, app)| is_wanted(app));
    let item = |(label, app): (&str, &App)| Item {
        label: label.to_owned(),
        remark: "",
        url: Route::SamlStart.url(public_url, &app.name),
        field: None,
    };
    let items: Vec<_> = apps.map(item).collect();
    let heading = language.pick("Apps", "应用").to_owned();
    (!items.is_empty()).then(|| Row {
        heading,
        items,
        ..Row::default()
    })
}
