//! What terminals get here: tokens and keys for an app. The target is the app's name.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_protocol::Refusal;
use fedbridge_protocol::identity::Member;
use fedbridge_protocol::params::Params;
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::Source;
use fedbridge_shared::terminal::{Admission, Offer, Subject};
use fedbridge_shared::{Context, Route};

use crate::token_app::TokenApp;

pub(crate) struct AppTokens(pub(crate) Arc<Settings>);

#[async_trait]
impl Offer for AppTokens {
    const PURPOSES: [&'static str; 3] = ["terminal", "confirm", "code"];
    const AUTHORIZE: Route = Route::TokenAuthorize;
    const CALLBACK: Route = Route::TokenCallback;

    fn read_target(&self, params: &Params<'_>) -> Result<String, Refusal> {
        Ok(params.required("app")?.into_owned())
    }

    fn describe(&self, context: &Context, target: &str) -> Result<Subject<'_>, Refusal> {
        let app = TokenApp::find(context, &self.0, target)?.app;
        Ok(Subject {
            parameters: vec![("app", Some(app.name.clone()))],
            required_acr: &app.required_acr,
            login_seconds: None,
        })
    }

    fn could_admit(&self, _: &Context, target: &str, source: &Source) -> bool {
        self.0.app(target).is_ok_and(|app| app.could_admit(source))
    }

    async fn admit(
        &self,
        context: &Context,
        target: &str,
        member: &Member,
    ) -> Result<Admission, Refusal> {
        let target = TokenApp::find(context, &self.0, target)?;
        target.admit(member)?;
        Ok(Admission::Member(
            member.keeping(|group| matters_to(target.app, group)),
        ))
    }
}

/// Whether the group decides entry to the app, or is sent to IAM.
fn matters_to(app: &App, group: &str) -> bool {
    app.groups.listed.contains(group) || app.released_groups.contains(group)
}
