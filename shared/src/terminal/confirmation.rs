//! The page on which the user lets a terminal in.

use super::offer::Subject;
use crate::web::{Brand, Button, Form, Language, Page, Response};

/// Any program on the user's machine can open the sign-in link, so the user is asked.
pub(super) struct Confirmation<'a> {
    pub(super) user: &'a str,
    pub(super) target: &'a Subject<'a>,
    pub(super) port: u16,
    /// Where the form posts `state`, with `cancel` if the user declines.
    pub(super) action: &'a str,
    pub(super) state: &'a str,
    /// Begins again, as another user.
    pub(super) switch_url: &'a str,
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
                "app" => language.pick("App", "应用"),
                _ => continue,
            };
            facts.push((label, value));
        }
        let reach = self
            .target
            .login_seconds
            .map(|seconds| reach(language, seconds));
        facts.extend(
            reach
                .as_deref()
                .map(|reach| (language.pick("It may", "授权范围"), reach)),
        );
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
            second_link: Some((
                language.pick("Use another account", "更换账号"),
                self.switch_url,
            )),
            ..Page::default()
        };
        page.respond(200)
    }
}

/// What a login allows. Its length is rounded up.
fn reach(language: Language, seconds: i64) -> String {
    let (count, english, chinese) = match (seconds + 59) / 60 {
        0 => {
            return language
                .pick("List your accounts and agencies", "查看您的账号和委托列表")
                .into();
        }
        minutes if minutes % 60 == 0 => (minutes / 60, "hour", "小时"),
        minutes => (minutes, "minute", "分钟"),
    };
    let plural = if count == 1 { "" } else { "s" };
    let english = format!(
        "Use any of your accounts and agencies for {count} {english}{plural}, without asking again"
    );
    let chinese = format!("在 {count} {chinese}内使用您的任意账号和委托，不再询问");
    language.pick(english.as_str(), chinese.as_str()).to_owned()
}
