//! The last page of a terminal's sign-in. Only the terminal knows how it ended, so it fetches the page and shows it.

use fedbridge_protocol::{Code, text};

use crate::context::Context;
use crate::web::{Attempt, Brand, ErrorPage, Language, Page, Response};

/// The value of `ended` for a success. Any other is a refusal's code.
pub const ENDED_WELL: &str = "ok";

/// Anyone can ask for it, so it repeats nothing but a code of ours and a plain ID.
pub(super) fn page(
    context: &Context,
    brand: &Brand,
    language: Language,
    ended: &str,
    request_id: Option<&str>,
) -> Response {
    if ended == ENDED_WELL {
        let page = Page {
            brand,
            language,
            title: language.pick("Your terminal is signed in", "终端已登录"),
            text: language.pick("You can close this tab.", "现在可以关闭此页面。"),
            ..Page::default()
        };
        return page.respond(200);
    }
    let code = Code::ALL.iter().find(|code| code.name() == ended);
    let page = ErrorPage {
        brand,
        language,
        refusal: &code.unwrap_or(&Code::LoginUnavailable).because(""),
        request_id: &text::loggable(request_id.or(Some(context.id()))),
        time: context.audit.now(),
        attempt: Attempt::TerminalEnded,
    };
    Response {
        status: 200,
        ..page.respond()
    }
}
