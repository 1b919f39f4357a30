//! Single HTTP requests, for commands that may have no settings.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use fedbridge_clouds::http::{HttpRequest, HttpResponse, Network, Transport};
use fedbridge_protocol::limits::SMALL_FILE_BYTES;
use fedbridge_shared::settings::Settings;

use crate::load;
use crate::ui::Ui;

/// A person is waiting, and may be far from the server.
const TIME_LIMIT: Duration = Duration::from_secs(15);

pub(crate) struct Fetcher(Network);

impl Fetcher {
    /// It trusts the certificates of both, beside the public roots.
    pub(crate) fn new(
        ui: &Ui,
        ca_file: Option<&Path>,
        settings: Option<&Settings>,
    ) -> Result<Self> {
        let mut roots = settings
            .map(|settings| settings.network.roots.clone())
            .unwrap_or_default();
        if let Some(path) = ca_file {
            roots
                .add(&load::file(path, SMALL_FILE_BYTES)?)
                .with_context(|| path.display().to_string())?;
        }
        Ok(Self(Network::new(roots).traced(ui.tracer())))
    }

    pub(crate) async fn get(&self, url: &str) -> Result<HttpResponse> {
        self.send(HttpRequest::new("GET", url)?).await
    }

    pub(crate) async fn send(&self, request: HttpRequest) -> Result<HttpResponse> {
        let origin = request.url.origin().ascii_serialization();
        match tokio::time::timeout(TIME_LIMIT, self.0.send(request)).await {
            Ok(outcome) => outcome.context(origin),
            Err(_) => Err(anyhow!("{origin} did not answer in time")),
        }
    }
}
