//! An app that has `token_metadata`.

use fedbridge_protocol::identity::Member;
use fedbridge_protocol::saml::ServiceProvider;
use fedbridge_protocol::{Code, Quoted, Refusal};
use fedbridge_shared::Context;
use fedbridge_shared::apps::{App, HuaweiIam};
use fedbridge_shared::log::Field;
use fedbridge_shared::settings::Settings;

pub(crate) struct TokenApp<'a> {
    pub(crate) app: &'a App,
    pub(crate) profile: &'a HuaweiIam,
    /// IAM's token API, as a service provider.
    pub(crate) provider: &'a ServiceProvider,
}

impl<'a> TokenApp<'a> {
    pub(crate) fn admit(&self, member: &Member) -> Result<(), Refusal> {
        self.app
            .judge(member)
            .into_iter()
            .try_for_each(|(_, verdict)| verdict)
    }

    /// Also names the app in the audit line.
    pub(crate) fn find(
        context: &Context,
        settings: &'a Settings,
        name: &str,
    ) -> Result<Self, Refusal> {
        if settings.token_apps().any(|app| app.name == name)
            && let app = settings.app(name)?
            && let Some(profile) = app.profile.iam()
            && let Some(provider) = app.profile.token_provider()
        {
            context.audit.set(Field::App, name);
            return Ok(Self {
                app,
                profile,
                provider,
            });
        }
        Err(Code::UnknownApp.public(format!("no app {} has token_metadata", Quoted(name))))
    }
}
