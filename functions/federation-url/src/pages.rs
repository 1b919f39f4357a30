//! The broker's pages.

use fedbridge_protocol::{Refusal, text};
use fedbridge_shared::Route;
use fedbridge_shared::access::{Access, Choice};
use fedbridge_shared::front_page::row_of_apps;
use fedbridge_shared::settings::{Account, Settings};
use fedbridge_shared::web::{Brand, Form, Item, Language, Menu, Page, Response, Row};

use crate::login_link::{LoginLink, choice_field};
use crate::tickets::Portal;

/// Huawei sends the browser here when it rejects a login token. Going on without a click could loop for ever.
pub(crate) fn retry(
    brand: &Brand,
    language: Language,
    link: &LoginLink,
    public_url: &str,
) -> Response {
    let same = link.url(public_url);
    let other = link.has_choice().then(|| link.to_portal().url(public_url));
    let page = Page {
        brand,
        language,
        title: language.pick("Sign in to Huawei Cloud", "登录华为云"),
        text: language.pick(
            "Your session has ended, or the link has expired.",
            "会话已结束，或登录链接已失效。",
        ),
        link: Some((language.pick("Sign in again", "重新登录"), &same)),
        second_link: other
            .as_deref()
            .map(|url| (language.pick("Use another agency", "使用其他委托"), url)),
        ..Page::default()
    };
    page.respond(200)
}

/// What one portal lets its user open.
pub(crate) struct Offered<'a> {
    pub(crate) accounts: Vec<(Option<&'a Account>, Vec<Choice<'a>>)>,
    pub(crate) apps: Option<Row>,
}

impl<'a> Offered<'a> {
    pub(crate) fn to(
        settings: &Settings,
        language: Language,
        access: &'a Access<'_>,
        portal: &Portal,
    ) -> Self {
        let mut accounts = access.choices();
        if let Some(wanted) = &portal.account {
            accounts.retain(|(account, _)| account.is_some_and(|account| account.name == *wanted));
        }
        let apps = row_of_apps(settings, language, Some(access.member()))
            .filter(|_| portal.account.is_none());
        Self { accounts, apps }
    }
}

/// The broker's own account, the others by their labels, and then the apps.
fn menu(
    settings: &Settings,
    language: Language,
    Offered { mut accounts, apps }: Offered<'_>,
    portal: &Portal,
) -> Result<Menu, Refusal> {
    let public_url = settings.public_url()?;
    accounts.sort_by_cached_key(|(account, _)| {
        account.map(|account| text::reading_order(&account.label))
    });
    let service = Some(portal.service.clone())
        .filter(|asked| settings.huawei.service(None).ok().as_ref() != Some(asked));
    let item = |account: Option<&Account>, choice: &Choice<'_>| {
        let name = account.map(|account| account.name.as_str());
        let link = LoginLink {
            service: service.clone(),
            account: name.map(String::from),
            agency: Some(choice.agency.to_owned()),
            ..LoginLink::default()
        };
        Item {
            label: choice.agency.to_owned(),
            remark: if choice.needs_step_up {
                language.pick("extra verification", "需进一步验证")
            } else {
                ""
            },
            url: link.url(public_url),
            field: Some(choice_field(name, choice.agency)),
        }
    };
    let own_label = settings
        .huawei
        .account_name
        .as_deref()
        .unwrap_or(language.pick("Main account", "主账号"));
    let own_id = settings.huawei.account_id.as_deref().unwrap_or_default();
    let row = |(account, choices): &(Option<&Account>, Vec<Choice<'_>>)| Row {
        heading: account
            .map_or(own_label, |account| &account.label)
            .to_owned(),
        detail: account
            .map_or(own_id, |account| &account.account_id)
            .to_owned(),
        items: choices
            .iter()
            .map(|choice| item(*account, choice))
            .collect(),
    };
    Ok(Menu {
        rows: accounts.iter().map(row).chain(apps).collect(),
    })
}

pub(crate) fn portal(
    settings: &Settings,
    language: Language,
    offered: Offered<'_>,
    portal: &Portal,
    state: &str,
) -> Result<Response, Refusal> {
    let action = Route::FederationCallback.url(settings.public_url()?, "");
    let page = Page {
        brand: &settings.brand,
        language,
        title: language.pick("Choose what to open", "选择要打开的内容"),
        text: language.pick(
            "Each account lists your agencies. An agency is a role: it decides what you can do in \
             the Huawei Cloud console.",
            "每个账号下列出了您可以使用的委托。不同的委托在华为云控制台中拥有不同的权限。",
        ),
        facts: vec![(language.pick("Signed in as", "当前账号"), &portal.known_as)],
        form: Some(Form {
            action: &action,
            fields: vec![("state", state)],
            ..Form::default()
        }),
        menu: menu(settings, language, offered, portal)?,
        ..Page::default()
    };
    Ok(page.respond(200))
}
