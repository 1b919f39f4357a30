//! `/bind`: passes Huawei's bind notice on to the partner, and tells the customer.

use fedbridge_shared::keys::Secret;
use fedbridge_shared::runtime::{Call, webhook};
use fedbridge_shared::saml::BindNotice;
use fedbridge_shared::settings::{App, Partner, Profile};
use fedbridge_shared::web::{Page, Request, Response, Route};
use fedbridge_shared::{Code, Refusal};
use serde_json::json;

pub(crate) async fn bind(call: &Call<'_>, app: &App, request: &Request) -> Result<Response, Refusal> {
    let Profile::Partner(Partner { bind_url, account_type, .. }) = &app.profile else {
        return Err(Code::NotFound.because("only huawei-partner apps take bind notices"));
    };
    let notice = BindNotice::verify(&request.params()?, &app.provider.signing_keys)?;
    call.note("claimed_user", &notice.user_id);
    call.note("domain_id", &notice.domain_id);
    if let Some(url) = bind_url {
        let body = json!({
            "id": notice.id,
            "app": app.name,
            "domain_id": notice.domain_id,
            "domain_name": notice.domain_name,
            "user_id": notice.user_id,
            "bind_action": notice.action,
        });
        let secret = call.ring(&Secret::Webhook).await?;
        webhook::post(call, url, secret.text()?, &notice.id, &body)
            .await
            .map_err(|problem| Code::BindNotDelivered.because(problem))?;
    }
    call.log("info", "bind", &[("id", &notice.id), ("forwarded", if bind_url.is_some() { "true" } else { "false" })]);

    let (language, start) = (request.language(), Route::SamlStart.url(call.settings.public_url()?, &app.name));
    let page = Page {
        language,
        title: language.pick("Notice received", "已收到通知"),
        text: language.pick(
            "Huawei Cloud reports that this account is now linked. It may take a moment to be confirmed.",
            "华为云通知该账号已完成关联，确认可能需要片刻。",
        ),
        facts: vec![(language.pick("Account", "账号"), notice.domain_name.as_deref().unwrap_or(&notice.domain_id))],
        link: account_type.is_some().then(|| (language.pick("Open the console", "进入控制台"), start.as_str())),
        ..Page::default()
    };
    Ok(page.respond(200))
}
