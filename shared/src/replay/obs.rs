//! An OBS bucket as a replay store: one append at position 0.
//!
//! Huawei documents that a later append fails, but not that two at once exclude each other. `fedbridge check` races them.

use async_trait::async_trait;
use fedbridge_clouds::aws::Endpoint;
use fedbridge_clouds::huawei::{Bucket, regional_url};
use fedbridge_clouds::{Connecting, Deadline};
use fedbridge_protocol::timestamp::DAY;

use super::store::{Mark, ReplayStore};
use crate::backend::{Backend, Cloud, Kind, StoreError, read_endpoint};
use crate::clients::Clients;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn ReplayStore> = Kind {
    name: "obs",
    keys: &["bucket", "region", "endpoint"],
    read: read_settings,
};

#[derive(Debug)]
struct Settings {
    bucket: String,
    url: String,
}

struct Store {
    name: String,
    bucket: Bucket,
}

fn read_settings(table: &Table<'_>) -> Result<Box<dyn Backend<dyn ReplayStore>>, SettingsError> {
    let bucket = table.required("bucket")?;
    // It becomes one label of a host name. With a dot, OBS's certificate would not cover it.
    let is_label = bucket
        .bytes()
        .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
        && bucket.trim_matches('-') == bucket;
    if !is_label || !(3..=63).contains(&bucket.len()) {
        return Err(table.error(
            "bucket",
            "must be 3 to 63 lower-case letters, digits and inner `-`",
        ));
    }
    let endpoint = read_endpoint(table)?;
    let url = match (endpoint.url, endpoint.region) {
        (Some(url), _) => url,
        (None, Some(region)) => regional_url(&format!("{bucket}.obs"), &region),
        (None, None) => return Err(table.missing("region")),
    };
    Ok(Box::new(Settings { bucket, url }))
}

impl Backend<dyn ReplayStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn ReplayStore> {
        Box::new(Store {
            name: self.bucket.clone(),
            bucket: Bucket::new(
                &self.bucket,
                &self.url,
                clients.huawei.credentials.clone(),
                clients.iam.clone(),
            ),
        })
    }

    fn cloud(&self) -> Option<Cloud> {
        Some(Cloud::Huawei)
    }

    fn endpoint(&self) -> Endpoint {
        Endpoint {
            region: None,
            url: Some(self.url.clone()),
        }
    }

    fn terraform_variables(&self) -> Vec<(&'static str, &str)> {
        vec![("replay_store", KIND.name), ("replay_bucket", &self.bucket)]
    }
}

#[async_trait]
impl ReplayStore for Store {
    async fn claim(&self, deadline: Deadline, mark: &Mark<'_>) -> Result<bool, StoreError> {
        // OBS counts whole days.
        let days = mark.seconds / DAY + 1;
        Ok(self
            .bucket
            .create(deadline, &format!("{}/{}", mark.prefix, mark.hash), days)
            .await?)
    }

    fn preconnect(&self) -> Connecting {
        self.bucket.preconnect()
    }

    fn locate(&self) -> String {
        format!("the OBS bucket {}", self.name)
    }
}
