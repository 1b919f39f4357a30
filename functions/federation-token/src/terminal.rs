//! The terminal sign-in: the browser proves the user, and only the program that began it can redeem the result.

use fedbridge_shared::identity::Member;
use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::Call;
use fedbridge_shared::runtime::browser::{self, Arrival, Departure, Wishes};
use fedbridge_shared::settings::{App, Groups};
use fedbridge_shared::ticket::{Purpose, Sealed};
use fedbridge_shared::web::{Button, Form, JsonBody, Page, Params, Request, Response, Route};
use fedbridge_shared::{Code, Refusal, crypto, limits, text};
use serde::{Deserialize, Serialize};

use crate::TokenApp;
use crate::order::Order;

/// The terminal's `state` travels in a ticket, and so in a URL.
const STATE_BYTES: usize = 512;
const DENIED: (&str, &str) = ("error", "access_denied");

/// The program that waits. As a ticket, it waits for the site.
#[derive(Clone, Serialize, Deserialize)]
struct Terminal {
    port: u16,
    state: String,
    challenge: String,
}

/// Waits for a proven user's click.
#[derive(Serialize, Deserialize)]
struct Confirm {
    terminal: Terminal,
    member: Member,
}

#[derive(Serialize, Deserialize)]
struct Grant {
    challenge: String,
    member: Member,
}

impl Terminal {
    /// The only place to which a result is ever sent.
    fn url(&self, result: (&str, &str)) -> String {
        format!("http://127.0.0.1:{}/?{}", self.port, text::form(&[result, ("state", &self.state)]))
    }
}

impl Purpose for Terminal {
    const NAME: &'static str = "terminal";
    const SECRET: Secret = Secret::Grant;
}

impl Purpose for Confirm {
    const NAME: &'static str = "confirm";
    const SECRET: Secret = Secret::Grant;
    const SECONDS: i64 = limits::CHOICE_SECONDS;
}

impl Purpose for Grant {
    const NAME: &'static str = "code";
    const SECRET: Secret = Secret::Grant;
    const SECONDS: i64 = limits::CODE_SECONDS;
}

pub(crate) async fn authorize(call: &Call<'_>, request: &Request) -> Result<Response, Refusal> {
    let params = request.params()?;
    let target = TokenApp::find(call, &params.required("app")?)?;
    let port = params.required("port")?.parse().ok().filter(|&port| port >= 1024);
    let port = port.ok_or_else(|| Code::BadRequest.because("port must be a number from 1024 to 65535"))?;
    let (state, challenge) = (params.required("state")?.into_owned(), params.required("code_challenge")?.into_owned());
    if state.len() > STATE_BYTES {
        return Err(Code::BadRequest.because(format!("state has more than {STATE_BYTES} bytes")));
    }
    let is_s256 = params.optional("code_challenge_method")?.is_none_or(|method| method == "S256");
    if !is_s256 || text::from_base64url(&challenge).is_none_or(|hash| hash.len() != 32) {
        return Err(Code::BadRequest.because("code_challenge must be an S256 challenge"));
    }
    let departure = Departure::new(call, &target.app.name, Terminal { port, state, challenge }).await?;
    departure.to_login(call, request, Route::TokenCallback, Wishes::default()).await
}

pub(crate) async fn callback(call: &Call<'_>, request: &Request) -> Result<Response, Refusal> {
    let params = request.params()?;
    let state = params.required("state")?;
    let sealed = Sealed::parse(&state)?;
    if sealed.is::<Confirm>() {
        confirmed(call, request, sealed, &params).await
    } else {
        signed_in(call, request, sealed, &params).await
    }
}

async fn signed_in(
    call: &Call<'_>,
    request: &Request,
    sealed: Sealed<'_>,
    params: &Params<'_>,
) -> Result<Response, Refusal> {
    let arrival =
        Arrival::<Terminal>::new(call, request, sealed, browser::login_secret(call).into_iter().collect()).await?;
    let app = TokenApp::find(call, sealed.app)?.app;
    match ask(call, request, app, &arrival, params).await {
        // The user is shown why, and the page's link ends the terminal's wait.
        Err(refusal) if matches!(refusal.code, Code::LoginDeclined | Code::NotPermitted | Code::TooManyGroups) => {
            call.audit_refusal("warn", refusal.code.name(), &refusal.detail);
            let (language, back) = (request.language(), arrival.ticket.body.url(DENIED));
            let link = Some((language.pick("Tell the terminal", "通知终端"), back.as_str()));
            Ok(Page { link, ..Page::refusal(language, &refusal, &call.id, None) }.respond(refusal.code.status()))
        }
        outcome => outcome,
    }
}

/// Any program on the user's machine can open the link, so the user is asked.
async fn ask(
    call: &Call<'_>,
    request: &Request,
    app: &App,
    arrival: &Arrival<'_, Terminal>,
    params: &Params<'_>,
) -> Result<Response, Refusal> {
    let user = arrival.prove(call, params, Route::TokenCallback, &["groups"]).await?.into_user()?;
    app.groups.admit(user.member(), "the app's groups")?;
    let decides_entry = |group: &str| matches!(&app.groups, Groups::Listed(listed) if listed.contains(group));
    let confirm = Confirm {
        terminal: arrival.ticket.body.clone(),
        member: user.member().keeping(|group| decides_entry(group) || app.released_groups.contains(group)),
    };
    let state = call.seal(&app.name, confirm, Some(&arrival.cookie)).await?;
    // The code holds less than this ticket, and must fit in a URL.
    if state.len() > limits::URL_TICKET_BYTES {
        let count = user.member().groups().len();
        return Err(
            Code::TooManyGroups.because(format!("the user's {count} groups do not fit in a code; set released_groups"))
        );
    }
    arrival.spend(call).await?;

    let (language, action) = (request.language(), Route::TokenCallback.url(call.settings.public_url()?, ""));
    let address = format!("127.0.0.1:{}", arrival.ticket.body.port);
    let buttons = vec![
        Button { label: language.pick("Allow", "允许"), choice: None, is_quiet: false },
        Button { label: language.pick("Cancel", "取消"), choice: Some(("cancel", "1")), is_quiet: true },
    ];
    let page = Page {
        language,
        title: language.pick("Sign in your terminal?", "是否登录终端？"),
        text: language.pick(
            "A program on this computer asks for Huawei Cloud credentials in your name. Allow it only if you have just started it.",
            "此电脑上的程序请求以您的身份获取华为云凭证。仅当该程序是您刚刚启动的，才应允许。",
        ),
        facts: vec![(language.pick("User", "用户"), user.id()), (language.pick("App", "应用"), &app.name), (language.pick("Program", "程序"), &address)],
        form: Some(Form { action: &action, fields: vec![("state", &state)], buttons, submits_itself: false }),
        ..Page::default()
    };
    Ok(page.respond(200))
}

async fn confirmed(
    call: &Call<'_>,
    request: &Request,
    sealed: Sealed<'_>,
    params: &Params<'_>,
) -> Result<Response, Refusal> {
    if !request.is_post() {
        return Err(Code::BadRequest.because("the confirmation must be the page's own POST"));
    }
    let arrival = Arrival::<Confirm>::new(call, request, sealed, Vec::new()).await?;
    let (app, Confirm { terminal, member }) = (TokenApp::find(call, sealed.app)?.app, &arrival.ticket.body);
    call.note("user", member.id());
    arrival.spend(call).await?;
    let location = if params.param("cancel")?.is_some() {
        call.audit_refusal("warn", Code::LoginDeclined.name(), "the user cancelled");
        terminal.url(DENIED)
    } else {
        let code =
            call.seal(&app.name, Grant { challenge: terminal.challenge.clone(), member: member.clone() }, None).await?;
        call.audit_grant("terminal_code");
        terminal.url(("code", &code))
    };

    Ok(arrival.finish(Response::redirect(request, location)))
}

pub(crate) async fn redeem(call: &Call<'_>, request: &Request) -> Result<Response, Refusal> {
    let body = JsonBody::parse(&request.body, &[Order::FIELDS.as_slice(), &["code", "code_verifier"]].concat())?;
    let (order, verifier, sealed) =
        (Order::read(&body)?, body.required("code_verifier")?, Sealed::parse(body.required("code")?)?);
    let target =
        TokenApp::find(call, sealed.app).map_err(|_| Code::BadTicket.because("the code names no app of ours"))?;
    let ticket = call.open::<Grant>(sealed, vec![target.app.secret()]).await?;
    if text::base64url(crypto::sha256(verifier)) != ticket.body.challenge {
        return Err(Code::BadVerifier.because("code_verifier does not match the challenge"));
    }
    call.note("user", ticket.body.member.id());
    if body.text("app")?.is_some_and(|asked| asked != sealed.app) {
        return Err(Code::NotPermitted.telling("the code is for another app"));
    }
    call.use_once(&["code", &ticket.id]).await?;
    target.fulfil(call, &ticket.body.member, &order).await
}
