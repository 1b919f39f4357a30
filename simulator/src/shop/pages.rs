//! The shop's pages.

use super::notices::Notice;
use crate::page::{Site, hidden_inputs};
use crate::web::{Response, escape};

pub(super) const SITE: Site = Site {
    name: "Example Shop",
    label: "A simulated partner's site",
    colour: "#14635c",
};

pub(super) fn home(fedbridge: &str, user: Option<&str>, notices: &[&Notice]) -> Response {
    let greeting = match user {
        Some(user) => format!(
            r#"Signed in as <b id="who">{}</b>. <a href="/logout">Sign out</a>"#,
            escape(user)
        ),
        None => r#"You are not signed in to the shop. <a id="login" href="/login">Sign in</a>"#
            .to_owned(),
    };
    let fedbridge = escape(fedbridge);
    let notices = notice_list(notices);
    let script = include_str!("home.js");
    let content = format!(
        r#"<p>{greeting}</p>
<section><h2>For customers</h2><p>Enter your own Huawei Cloud account with the shop's sign-in.</p>
<a class="button" id="partner" href="{fedbridge}/saml/partner/start">Open my console</a></section>
<section><h2>For new customers</h2><p>Sign in as <b>li</b>, who has no Huawei Cloud account yet. Huawei makes one, and
fedbridge passes its bind notice on to the shop.</p>
<a class="button" id="first-login" href="{fedbridge}/saml/partner/start?first_login=true">Create my Huawei Cloud account</a>
{notices}</section>
<section><h2>Or by API</h2><p>The shop creates the account of whoever is signed in, with no Huawei key of its own. A second click finds the same one.</p>
<button id="customer" data-scope="customer" data-url="{fedbridge}/customers/partner">Create or find my account</button>
<pre id="customer-result" aria-live="polite"></pre></section>
<section><h2>For staff</h2><p>Enter the company's account as a federated user, or through one of your agencies.</p>
<a class="button" id="staff" href="{fedbridge}/saml/staff/start">Open the staff console</a>
<a class="button" id="agency" href="{fedbridge}/federation/login?source=login">Use an agency</a></section>
<section><h2>For staff in a chat product</h2><p>Choose Feishu. It lets a stranger and a former colleague through too, and fedbridge refuses them.</p>
<a class="button" id="chat" href="{fedbridge}/federation/login">Choose how to sign in</a></section>
<section><h2>Meeting</h2><p>Get what a Meeting client signs in with. The appKey stays in fedbridge.</p>
<button id="meeting-signature" data-scope="meeting" data-url="{fedbridge}/meeting/signature">Get a signature</button>
<button id="meeting-token" data-scope="meeting" data-url="{fedbridge}/meeting/token">Get a token</button>
<pre id="meeting-result" aria-live="polite"></pre></section>
<section><h2>API access</h2><p>Get temporary keys for Huawei's SDKs and Terraform.</p>
<button id="credentials" data-scope="token" data-url="{fedbridge}/federation/token"
 data-body='{{"app":"staff","kind":"credentials"}}'>Get credentials</button>
<button id="iam-token" data-scope="token" data-url="{fedbridge}/federation/token"
 data-body='{{"app":"staff","kind":"unscoped"}}'>Get an IAM token</button>
<pre id="token-result" aria-live="polite"></pre>
<p>Or, in a terminal:</p><pre>fedbridge credentials --url {fedbridge} --app staff</pre></section>
<script>{script}</script>"#
    );
    SITE.page(200, "Your way into Huawei Cloud", &content)
}

fn notice_list(notices: &[&Notice]) -> String {
    if notices.is_empty() {
        return r#"<p id="notices">No bind notice has arrived yet.</p>"#.to_owned();
    }
    let mut items = String::new();
    for notice in notices {
        let account = notice.domain_name.as_ref().unwrap_or(&notice.domain_id);
        items += &format!(
            "<li>Bind notice: <b>{}</b> has the account <b>{}</b></li>",
            escape(&notice.user_id),
            escape(account)
        );
    }
    format!(
        r#"<ul id="notices" class="checks">{items}</ul>
<p>A real shop confirms each notice with Huawei first.</p>"#
    )
}

pub(super) fn help() -> Response {
    let content = r#"<p>Your own support page would be here. The setting
<code>pages.support_url</code> names it.</p>
<a href="/">Home</a>"#;
    SITE.page(200, "Support", content)
}

/// The sign-in form. It carries the `handoff` fields along. `unknown` is a name that was just
/// tried.
pub(super) fn sign_in(handoff: &[(&str, &str)], unknown: Option<&str>) -> Response {
    let carried = hidden_inputs(handoff);
    let notice = match unknown {
        Some(user) => format!(
            r#"<p role="alert">There is no user “{}”.</p>"#,
            escape(user)
        ),
        None => String::new(),
    };
    let content = format!(
        r#"{notice}<section><form method="post" action="/login">{carried}
<label for="user">User</label><input id="user" name="user" required autofocus autocapitalize="none">
<button id="sign-in" type="submit">Sign in</button>
<button id="cancel" class="quiet" name="cancel" value="1" formnovalidate>Cancel</button></form></section>
<section><h2>Demo users, with no password</h2><dl>
<dt>alice</dt><dd>Staff, with the agencies ops-admin and billing-viewer</dd>
<dt>bob</dt><dd>Staff, with the agency ops-admin</dd>
<dt>zhang</dt><dd>张伟, a customer in no group</dd>
<dt>li</dt><dd>李娜, a new customer with no Huawei Cloud account</dd></dl></section>"#
    );
    let status = if unknown.is_some() { 401 } else { 200 };
    SITE.page(status, "Sign in", &content)
}

pub(super) fn error(status: u16, reason: &str) -> Response {
    SITE.page(
        status,
        "That did not work",
        &format!(
            r#"<p id="reason">{}</p><a href="/">Home</a>"#,
            escape(reason)
        ),
    )
}
