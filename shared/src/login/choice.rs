//! Which source a browser is sent to, and the page that asks when there are several.

use fedbridge_protocol::{Refusal, text};

use crate::settings::Settings;
use crate::sources::Source;
use crate::web::{Button, Form, Item, Menu, Page, Request, Response, Row};

const PARAMETER: &str = "source";

pub enum SourceChoice<'a> {
    Known(&'a Source),
    /// Each of its links repeats the request with `source` added, so nothing is sealed or kept meanwhile.
    Ask(Response),
}

/// `url` is that of the request's own route. A source that the request names is taken even if it could not lead in,
/// since only the user who comes back is judged.
pub fn choose_source<'a>(
    settings: &'a Settings,
    request: &Request,
    url: &str,
    could_lead_in: impl Fn(&Source) -> bool,
) -> Result<SourceChoice<'a>, Refusal> {
    let (first, sources) = (settings.login()?, &settings.sources);
    if !sources.are_several() {
        return Ok(SourceChoice::Known(first));
    }
    if let Some(name) = request.params()?.optional(PARAMETER)?
        && let Some(source) = sources.named(&name)
    {
        return Ok(SourceChoice::Known(source));
    }
    let offered: Vec<_> = sources
        .all()
        .iter()
        .filter(|source| could_lead_in(source))
        .collect();
    Ok(match offered[..] {
        [] => SourceChoice::Known(first),
        [only] => SourceChoice::Known(only),
        _ => SourceChoice::Ask(page(settings, request, url, &offered)?),
    })
}

fn page(
    settings: &Settings,
    request: &Request,
    url: &str,
    offered: &[&Source],
) -> Result<Response, Refusal> {
    let (params, language) = (request.params()?, request.language());
    let label = |source: &&Source| {
        let [english, chinese] = source.labels();
        language.pick(&english, &chinese).to_owned()
    };
    let labels: Vec<_> = offered.iter().map(label).collect();
    let choices = offered.iter().map(|source| source.name()).zip(&labels);
    let fields = params.fields(PARAMETER);
    let mut page = Page {
        brand: &settings.brand,
        language,
        title: language.pick("Choose how to sign in", "选择登录方式"),
        text: language.pick(
            "Pick the place where you have your account.",
            "请选择您的账号所在的平台。",
        ),
        ..Page::default()
    };
    if request.is_post() {
        page.form = Some(Form {
            action: url,
            fields: fields
                .iter()
                .map(|(name, value)| (*name, value.as_ref()))
                .collect(),
            buttons: choices
                .map(|(name, label)| Button {
                    label,
                    choice: Some((PARAMETER, name)),
                    is_quiet: false,
                })
                .collect(),
            submits_itself: false,
        });
    } else {
        let item = |(name, label): (&str, &String)| {
            let query = format!("{PARAMETER}={name}&{}", params.repeat(PARAMETER));
            Item {
                label: label.clone(),
                remark: "",
                url: text::with_query(url, query.trim_end_matches('&')),
                field: None,
            }
        };
        page.menu = Menu {
            rows: vec![Row {
                items: choices.map(item).collect(),
                ..Row::default()
            }],
        };
    }
    Ok(page.respond(200))
}
