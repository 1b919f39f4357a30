//! `/bind`: passes Huawei's bind notice on to the partner, and tells the customer.

use std::sync::Arc;

use fedbridge_clouds::http::HttpClient;
use fedbridge_clouds::webhook::Webhook;
use fedbridge_protocol::{Code, Refusal};
use fedbridge_shared::apps::{App, BindNotice};
use fedbridge_shared::log::{Event, Field};
use fedbridge_shared::secrets::SecretReader;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::web::{Brand, Language, Page, Request, Response, StartCookie};
use fedbridge_shared::{Context, Parts, functions};
use serde_json::json;

pub(crate) struct BindNotices {
    settings: Arc<Settings>,
    http: HttpClient,
    webhook_key: SecretReader,
}

impl BindNotices {
    pub(crate) fn new(parts: &Parts<functions::SamlLogin>) -> Self {
        Self {
            settings: parts.settings(),
            http: parts.http(),
            webhook_key: parts.webhook_key(),
        }
    }

    pub(crate) async fn receive(
        &self,
        context: &Context,
        app: &App,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let Some(partner) = app.profile.partner() else {
            return Err(Code::NotFound.because("only huawei-partner apps take bind notices"));
        };
        let notice = BindNotice::verify(&request.params()?, &app.provider.signing_keys)?;
        context.audit.set(Field::ClaimedUser, &notice.user_id);
        context.audit.set(Field::DomainId, &notice.domain_id);
        if let Some(url) = &partner.bind_url {
            self.forward(context, app, &notice, url).await?;
        }
        context.audit.log(Event::Bind {
            id: &notice.id,
            is_forwarded: partner.bind_url.is_some(),
        });

        let public_url = self.settings.public_url()?;
        // The customer has an account now, and still wants the page that they set out for.
        let mut link = StartCookie::read(request, public_url, app).link;
        link.first_login = false;
        let start_url = link.url(app, public_url);
        let response = page(
            &self.settings.brand,
            request.language(),
            &notice,
            start_url.as_deref(),
        );
        let started = StartCookie {
            link,
            ..StartCookie::default()
        };
        Ok(started.store(request, public_url, app, response))
    }

    async fn forward(
        &self,
        context: &Context,
        app: &App,
        notice: &BindNotice,
        url: &str,
    ) -> Result<(), Refusal> {
        let body = json!({
            "id": notice.id,
            "app": app.name,
            "domain_id": notice.domain_id,
            "domain_name": notice.domain_name,
            "user_id": notice.user_id,
            "bind_action": notice.action,
        });
        let key = self.webhook_key.get(context).await?;
        let webhook = Webhook {
            http: &self.http,
            url,
            secret: key.text()?,
        };
        let sent = webhook.post(context.deadline, &notice.id, &body).await;
        sent.map_err(|error| Code::BindNotDelivered.because(error.to_string()))
    }
}

fn page(
    brand: &Brand,
    language: Language,
    notice: &BindNotice,
    start_url: Option<&str>,
) -> Response {
    let account = notice.domain_name.as_deref().unwrap_or(&notice.domain_id);
    let page = Page {
        brand,
        language,
        title: language.pick("Your account is linked", "账号已关联"),
        text: language.pick(
            "Huawei Cloud has linked this account to your sign-in. It may take a moment to show \
             on our site.",
            "您的华为云账号已完成关联，稍后即可在我们的网站上查看。",
        ),
        facts: vec![(language.pick("Huawei Cloud account", "华为云账号"), account)],
        link: start_url.map(|url| (language.pick("Open the console", "进入控制台"), url)),
        ..Page::default()
    };
    page.respond(200)
}
