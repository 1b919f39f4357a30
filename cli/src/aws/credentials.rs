//! Credentials from wherever the `aws` command finds them, renewed before they end.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use async_trait::async_trait;
use aws_config::provider_config::ProviderConfig;
use aws_config::web_identity_token::WebIdentityTokenCredentialsProvider;
use aws_config::{BehaviorVersion, Region};
use aws_credential_types::provider::ProvideCredentials;
use fedbridge_clouds::aws::{AwsError, CredentialSource, Credentials};
use fedbridge_clouds::http::Network;
use fedbridge_clouds::{Tracer, Variables};
use fedbridge_shared::settings::Settings;
use tokio::sync::Mutex;

use super::connector;
use super::profile::AwsProfile;

/// Keys in a file state no end, and another program may replace them.
const LONGEST_USE: Duration = Duration::from_secs(300);

pub(crate) struct Chain {
    variables: Variables,
    region: Option<String>,
    network: Arc<Network>,
    tracer: Tracer,
    /// With the time at which they are renewed.
    known: Mutex<Option<(aws_credential_types::Credentials, SystemTime)>>,
}

impl Chain {
    /// Adds the profile's region and endpoint to `variables`, where our clients look for them.
    pub(crate) async fn new(
        variables: &mut Variables,
        settings: &Settings,
        tracer: Tracer,
    ) -> Result<Self> {
        let profile = AwsProfile::read(variables).await?;
        for (name, value) in [
            ("AWS_DEFAULT_REGION", profile.region),
            ("AWS_ENDPOINT_URL", profile.endpoint_url),
        ] {
            if let (None, Some(value)) = (variables.get(name), value) {
                variables.set(name, &value);
            }
        }
        let usual_region = variables
            .first(&["AWS_REGION", "AWS_DEFAULT_REGION"])
            .map(String::from);
        Ok(Self {
            variables: variables.clone(),
            region: usual_region.or(settings.secrets.endpoint().region),
            network: Arc::new(Network::new(settings.network.roots.clone())),
            tracer,
            known: Mutex::default(),
        })
    }

    async fn fetch(&self) -> Result<aws_credential_types::Credentials> {
        let AwsProfile { chosen, files, .. } = AwsProfile::read(&self.variables).await?;
        let http = connector::client(self.network.clone(), self.tracer.clone());
        let region = self.region.clone().map(Region::new);
        let has = |name| self.variables.get(name).is_some();
        // The SDK would try the default profile first, and the `aws` command does not.
        if has("AWS_WEB_IDENTITY_TOKEN_FILE") && !has("AWS_ACCESS_KEY_ID") && chosen.is_none() {
            let config = ProviderConfig::without_region()
                .with_region(region)
                .with_http_client(http);
            let provider = WebIdentityTokenCredentialsProvider::builder()
                .configure(&config)
                .build();
            return provider
                .provide_credentials()
                .await
                .context("the web identity gave no credentials");
        }
        let name = chosen.as_deref().unwrap_or("default");
        let loader = aws_config::defaults(BehaviorVersion::latest())
            .http_client(http)
            .region(region)
            .profile_files(files)
            .profile_name(name);
        let provider = loader
            .load()
            .await
            .credentials_provider()
            .context("the SDK has no provider")?;
        provider
            .provide_credentials()
            .await
            .with_context(|| match chosen {
                Some(name) => format!(
                    "the AWS profile {name:?} gave no credentials; you may need `aws sso login`"
                ),
                None => {
                    "set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".to_owned()
                }
            })
    }
}

#[async_trait]
impl CredentialSource for Chain {
    async fn credentials(&self) -> Result<Credentials, AwsError> {
        let mut known = self.known.lock().await;
        let now = SystemTime::now();
        let current = match known.take() {
            Some((old, due)) if now < due => (old, due),
            old => match (self.fetch().await, old) {
                (Ok(new), _) => with_renewal(new, now),
                (Err(_), Some((old, _))) if old.expiry().is_some_and(|end| now < end) => {
                    with_renewal(old, now)
                }
                (Err(error), _) => return Err(AwsError::Credentials(format!("{error:#}"))),
            },
        };
        let (current, _) = known.insert(current);
        Ok(Credentials {
            access: current.access_key_id().to_owned(),
            secret: current.secret_access_key().into(),
            session_token: current.session_token().map(Into::into),
        })
    }
}

fn with_renewal(
    credentials: aws_credential_types::Credentials,
    now: SystemTime,
) -> (aws_credential_types::Credentials, SystemTime) {
    let half_life = credentials.expiry().map_or(LONGEST_USE, |end| {
        end.duration_since(now).unwrap_or_default() / 2
    });
    (credentials, now + half_life.min(LONGEST_USE))
}
