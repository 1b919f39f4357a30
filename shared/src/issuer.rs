//! Writing and signing an app's SAML responses.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedbridge_clouds::Deadline;
use fedbridge_protocol::saml::signature::{UnsignedElement, document};
use fedbridge_protocol::saml::{
    Assertion, Recipient, ServiceProvider, Status, StatusResponse, UnsignedQuery, Validity,
    encrypt_assertion,
};
use fedbridge_protocol::xml::Element;
use fedbridge_protocol::{Code, Refusal, Timestamp};

use crate::apps::{App, Signing};
use crate::clients::Clients;
use crate::context::Context;
use crate::secrets::{LoadedRing, SecretReader};
use crate::settings::Settings;
use crate::signers::Signer;

/// The signing keys of the apps that a function may sign for.
pub struct SigningKeys {
    /// By the app's name.
    pub(crate) keys: BTreeMap<String, SecretReader>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) clients: Clients,
}

/// One app as the author of messages, during one request.
pub struct Issuer<'a> {
    app: &'a App,
    entity_id: String,
    signer: Arc<dyn Signer>,
    validity: Validity,
    now: Timestamp,
    deadline: Deadline,
}

impl SigningKeys {
    pub async fn prefetch(&self, context: &Context, app: &App) {
        if let Some(key) = self.keys.get(&app.name) {
            if let Some(kms) = &self.clients.kms
                && self.settings.kms.apps.contains(&app.name)
            {
                kms.preconnect();
            }
            key.prefetch(context).await;
        }
    }

    pub async fn issuer<'a>(&self, context: &Context, app: &'a App) -> Result<Issuer<'a>, Refusal> {
        let ring = self.ring(context, app).await?;
        Ok(Issuer {
            app,
            entity_id: app.entity_id(self.settings.public_url()?),
            signer: ring.signer(&self.clients)?,
            validity: self.settings.saml.validity,
            now: self.clients.clock.now(),
            deadline: context.deadline,
        })
    }

    /// Our metadata for the app.
    pub async fn metadata(
        &self,
        context: &Context,
        app: &App,
        site_signs_out: bool,
    ) -> Result<String, Refusal> {
        let loaded = self.ring(context, app).await?;
        Ok(app
            .metadata(
                self.settings.public_url()?,
                &loaded.ring,
                false,
                site_signs_out,
            )?
            .to_xml())
    }

    async fn ring(&self, context: &Context, app: &App) -> Result<Arc<LoadedRing>, Refusal> {
        match self.keys.get(&app.name) {
            Some(key) => key.get(context).await,
            None => Err(Code::Misconfigured.because(format!(
                "this function may not sign for the app {}",
                app.name
            ))),
        }
    }
}

impl Issuer<'_> {
    pub fn is_rate_limited(&self) -> bool {
        self.signer.is_rate_limited()
    }

    /// A Response that carries the assertion.
    pub async fn grant(
        &self,
        provider: &ServiceProvider,
        to: &Recipient,
        mut assertion: Assertion,
    ) -> Result<String, Refusal> {
        assertion.audience = self.app.profile.audience().map(String::from);
        self.app.profile.amend_assertion(&mut assertion, to);
        let signing = self.app.profile.signing();

        let mut assertion = assertion.into_xml(&self.entity_id, to, self.now, self.validity);
        if signing != Signing::Response {
            assertion = self.sign(assertion).await?;
        }
        if self.app.encrypt {
            assertion = encrypt_assertion(&assertion, provider.encryption_key.as_ref())?;
        }
        let mut response = self
            .response(to, Status::Success)
            .into_response()
            .with(assertion);
        if signing != Signing::Assertion {
            response = self.sign(response).await?;
        }
        Ok(document(&response))
    }

    /// A Response with only a status.
    pub async fn decline(&self, to: &Recipient, status: Status) -> Result<String, Refusal> {
        let response = self.response(to, status).into_response();
        Ok(document(&self.sign(response).await?))
    }

    /// A LogoutResponse for the POST binding.
    pub async fn logout_message(&self, to: &Recipient, status: Status) -> Result<String, Refusal> {
        let response = self.response(to, status).into_logout_response();
        Ok(document(&self.sign(response).await?))
    }

    /// A LogoutResponse for the Redirect binding, where the query is signed and the XML must not be (Bindings 3.4.4.1).
    pub async fn logout_query(&self, to: &Recipient, status: Status) -> Result<String, Refusal> {
        let response = self.response(to, status).into_logout_response();
        let query = UnsignedQuery::new(&document(&response), to.relay_state.as_deref());
        let signature = self
            .signer
            .sign(self.deadline, query.bytes_to_sign())
            .await?;
        Ok(query.with_signature(&signature))
    }

    fn response<'r>(&'r self, to: &'r Recipient, status: Status) -> StatusResponse<'r> {
        let mut response = StatusResponse {
            issuer: &self.entity_id,
            to,
            now: self.now,
            status,
            status_message: None,
            consent: None,
        };
        self.app.profile.amend_response(&mut response);
        response
    }

    async fn sign(&self, element: Element) -> Result<Element, Refusal> {
        let unsigned = UnsignedElement::new(element);
        let signature = self
            .signer
            .sign(self.deadline, &unsigned.bytes_to_sign())
            .await?;
        Ok(unsigned.with_signature(&signature, self.signer.certificate()))
    }
}
