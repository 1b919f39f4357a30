//! The service providers' metadata that a new app needs.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fedbridge_protocol::limits;
use fedbridge_protocol::saml::{self, MetadataError};
use fedbridge_protocol::urls::web_url;
use fedbridge_shared::settings::Settings;

use super::answers::{App, Flow, Job, Metadata, Provider};
use crate::fetch::Fetcher;
use crate::load;
use crate::settings_file::NewFiles;
use crate::ui::Ui;

#[derive(Default)]
pub(super) struct Downloads {
    /// The names of the files, as the settings give them.
    pub(super) metadata: Option<String>,
    pub(super) token_metadata: Option<String>,
    /// Where the first is published.
    pub(super) watched: Option<String>,
    pub(super) files: NewFiles,
}

/// One file to get.
struct Wanted<'a> {
    name: String,
    flag: &'static str,
    source: &'a Metadata,
    published: Option<String>,
}

impl Downloads {
    /// `settings` are those so far, without the new app.
    pub(super) async fn obtain(
        ui: &Ui,
        job: &Job,
        settings: &Settings,
        ca_file: Option<&Path>,
    ) -> Result<Self> {
        let mut downloads = Self::default();
        let Some(
            app @ App {
                provider: Provider::Metadata(source),
                ..
            },
        ) = job.app()
        else {
            return Ok(downloads);
        };
        let is_huawei = job.flow().and_then(Flow::huawei).is_some();
        let published = settings.huawei.metadata_url().filter(|_| is_huawei);
        downloads.watched = match source {
            Metadata::Given(url) if url.contains("://") => Some(url.clone()),
            _ => published.clone(),
        };
        let name = format!("{}-sp.xml", if is_huawei { "huawei" } else { &app.name });
        downloads.metadata = Some(name.clone());
        let mut wanted = vec![Wanted {
            name,
            flag: "--metadata",
            source,
            published,
        }];
        if let Some(Flow::Staff {
            tokens: Some(source),
            ..
        }) = job.flow()
        {
            let name = downloads.token_metadata.insert("iam-sp.xml".into()).clone();
            let published = Some(settings.huawei.token_metadata_url());
            wanted.push(Wanted {
                name,
                flag: "--token-metadata",
                source,
                published,
            });
        }
        let client = Fetcher::new(ui, ca_file, None)?;
        for Wanted {
            name,
            flag,
            source,
            published,
        } in wanted
        {
            let path = settings.path.with_file_name(name);
            let source = match source {
                Metadata::Given(source) => source.clone(),
                // Another app has Huawei's file already, and each download of it differs in its signature.
                Metadata::Published if settings.files.iter().any(|file| file.path == path) => {
                    continue;
                }
                Metadata::Published => published.with_context(|| {
                    format!("give the service provider's metadata with {flag} FILE")
                })?,
            };
            let bytes = read(ui, &client, &source, flag).await?;
            require_one_provider(&bytes, &source, app)?;
            downloads.files.insert(path, bytes);
        }
        Ok(downloads)
    }
}

async fn read(ui: &Ui, client: &Fetcher, source: &str, flag: &str) -> Result<Vec<u8>> {
    if !source.contains("://") {
        return load::file(Path::new(source), limits::METADATA_BYTES);
    }
    web_url(source).map_err(|problem| anyhow!("{flag} {problem}"))?;
    ui.progress(format!("fetching {source}"));
    let download = async {
        let response = client.get(source).await?;
        ensure!(response.status == 200, "it answered {}", response.status);
        Ok(response.body)
    };
    download.await.with_context(|| {
        format!("{source} could not be fetched; download it, and pass {flag} FILE")
    })
}

fn require_one_provider(bytes: &[u8], source: &str, app: &App) -> Result<()> {
    let metadata = saml::Metadata::parse(bytes).with_context(|| source.to_owned())?;
    if let (Err(MetadataError::Ambiguous { count, example }), None) =
        (metadata.provider(None), &app.sp_entity_id)
    {
        bail!(
            "{source} lists {count} service providers; choose one, as in --sp-entity-id {example}"
        );
    }
    Ok(())
}
