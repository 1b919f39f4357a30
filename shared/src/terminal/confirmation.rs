//! The page on which the user lets a terminal in.

use super::offer::Target;
use crate::web::{Brand, Button, Form, Language, Page, Response};

/// Any program on the user's machine can open the sign-in link, so the user is asked.
pub(super) struct Confirmation<'a> {
    pub(super) user: &'a str,
    pub(super) target: &'a Target<'a>,
    pub(super) port: u16,
    /// Where the form posts `state`, with `cancel` if the user declines.
    pub(super) action: &'a str,
    pub(super) state: &'a str,
}

impl Confirmation<'_> {
    pub(super) fn respond(&self, brand: &Brand, language: Language) -> Response {
        let address = format!("127.0.0.1:{}", self.port);
        let buttons = vec![
            Button {
                label: language.pick("Allow", "允许"),
                choice: None,
                is_quiet: false,
            },
            Button {
                label: language.pick("Cancel", "取消"),
                choice: Some(("cancel", "1")),
                is_quiet: true,
            },
        ];
        let mut facts = vec![(language.pick("Signed in as", "当前账号"), self.user)];
        for (name, value) in self.target.given() {
            let label = match name {
                "account" => language.pick("Account", "华为云账号"),
                "agency" => language.pick("Agency", "委托"),
                _ => language.pick("App", "应用"),
            };
            facts.push((label, value));
        }
        facts.push((language.pick("Program’s address", "程序地址"), &address));
        let page = Page {
            brand,
            language,
            title: language.pick("Allow this terminal?", "是否授权此终端？"),
            text: language.pick(
                "A program on this computer wants to use Huawei Cloud as you. Allow it only if \
                 you have just started it yourself.",
                "这台电脑上的一个程序请求以您的身份访问华为云。如果不是您本人刚刚发起的，\
                 请点击“取消”。",
            ),
            facts,
            form: Some(Form {
                action: self.action,
                fields: vec![("state", self.state)],
                buttons,
                ..Form::default()
            }),
            ..Page::default()
        };
        page.respond(200)
    }
}
