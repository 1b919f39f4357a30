//! The page for someone who has opened the public URL itself.

use fedbridge_protocol::identity::Member;

use crate::apps::App;
use crate::routes::Route;
use crate::settings::Settings;
use crate::web::{Item, Language, Page, Request, Response, Row};

pub(crate) fn respond(settings: &Settings, request: &Request) -> Response {
    let (language, public_url) = (
        request.language(),
        settings.public_url.as_deref().unwrap_or_default(),
    );
    let portal = (settings.broker.is_some() && !settings.sources.is_empty())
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
        None => page.menu.rows.extend(row_of_apps(settings, language, None)),
    }
    if portal.is_none() && page.menu.rows.is_empty() {
        page.text = language.pick(
            "Start from our website or from your app, and we will take you the rest of the way.",
            "请从我们的网站或您使用的应用进入，我们会引导您完成登录。",
        );
    }
    page.respond(200)
}

/// A link to each app that has a label, if there is one. For a known user, only to theirs, through their own source.
pub fn row_of_apps(
    settings: &Settings,
    language: Language,
    member: Option<&Member>,
) -> Option<Row> {
    let public_url = settings.public_url.as_deref()?;
    let apps = settings
        .labelled_apps()
        .into_iter()
        .filter(|(_, app)| member.is_none_or(|member| app.is_for(member)));
    let query = match member {
        Some(member) if settings.sources.are_several() => format!("?source={}", member.source()),
        _ => String::new(),
    };
    let item = |(label, app): (&str, &App)| Item {
        label: label.to_owned(),
        remark: "",
        url: Route::SamlStart.url(public_url, &app.name) + &query,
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
