//! The settings and services that a command works with.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use fedbridge_shared::limits;
use fedbridge_shared::runtime::net::{Http, Outgoing, Reply, Transport};
use fedbridge_shared::runtime::{Call, Invocation, Log, Services, World, files};
use fedbridge_shared::settings::{self, App, Settings};

use crate::aws_profile;

/// A person is waiting, and may be far from the server.
const FETCH_TIME: std::time::Duration = std::time::Duration::from_secs(15);

/// Commands print their own results, so the functions' log would say everything twice.
pub(crate) struct Silent;

impl Log for Silent {
    fn write(&self, _: &[u8]) {}
}

pub(crate) fn settings(config: Option<&Path>) -> Result<Settings> {
    Ok(files::load_settings(config, &files::variables())?)
}

/// For commands that also work with no settings at all. Settings that exist must load.
pub(crate) fn settings_if_any(config: Option<&Path>) -> Result<Option<Settings>> {
    files::find_settings(config, &files::variables()).is_ok().then(|| settings(config)).transpose()
}

pub(crate) fn services(settings: Settings, log: impl Log + 'static) -> Result<Services> {
    let mut variables = files::variables();
    aws_profile::add_to(&mut variables, &settings)?;
    let world = World { log: Arc::new(log), ..World::real(&settings, variables) };
    Ok(Services::new(settings, world))
}

pub(crate) fn call(services: &Services) -> Call<'_> {
    Call::new(services, Invocation { allowance: Some(fedbridge_rotate::RUN_TIME), ..Invocation::default() })
}

pub(crate) fn app<'a>(settings: &'a Settings, name: &str) -> Result<&'a App> {
    settings.apps.get(name).ok_or_else(|| {
        anyhow!(
            "the settings have no app {name:?}; they have: {}",
            settings.apps.keys().cloned().collect::<Vec<_>>().join(", ")
        )
    })
}

/// A base URL from the command line, without its final slash.
pub(crate) fn base_url(text: &str) -> Result<String, String> {
    settings::base_url(text.trim()).map_err(|problem| format!("it {problem}"))
}

/// An HTTP client for commands that may have no settings.
pub(crate) fn client(ca_file: Option<&Path>, settings: Option<&Settings>) -> Result<Http> {
    let mut roots = settings.map(|settings| settings.network.extra_roots.clone()).unwrap_or_default();
    if let Some(path) = ca_file {
        let bytes = read(path, limits::SMALL_FILE_BYTES)?;
        roots.extend(settings::trust_roots(&bytes).map_err(|problem| anyhow!("{}: {problem}", path.display()))?);
    }
    Ok(Http::new(&roots))
}

pub(crate) async fn fetch(client: &Http, request: Outgoing) -> Result<Reply> {
    let origin = request.url.origin().ascii_serialization();
    let outcome = tokio::time::timeout(FETCH_TIME, client.send(request)).await;
    outcome.map_err(|_| anyhow!("{origin} did not answer in time"))?.context(origin)
}

pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    files::read(path, limit).with_context(|| path.display().to_string())
}
