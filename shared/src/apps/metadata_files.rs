//! The service providers' metadata that the settings name.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;
use std::sync::Arc;

use fedbridge_protocol::limits::METADATA_BYTES;
use fedbridge_protocol::saml::{Metadata, MetadataError, ServiceProvider};

use crate::table::{SettingsError, Table};

/// Each file is parsed once, however many apps name it.
#[derive(Default)]
pub(super) struct MetadataFiles {
    parsed: BTreeMap<PathBuf, Result<Metadata, MetadataError>>,
    /// No file is read, and each gives a provider with no key and no address, to which nothing can be granted.
    pub(super) are_skipped: bool,
}

impl MetadataFiles {
    pub(super) fn skipped() -> Self {
        Self {
            are_skipped: true,
            ..Self::default()
        }
    }

    /// The service provider in the file that `key` names. `entity_id` picks one from an aggregate.
    pub(super) fn provider(
        &mut self,
        table: &Table<'_>,
        key: &str,
        entity_id: Option<&str>,
    ) -> Result<Option<Arc<ServiceProvider>>, SettingsError> {
        let Some(path) = table.path(key)? else {
            return Ok(None);
        };
        if self.are_skipped {
            return Ok(Some(Arc::default()));
        }
        let metadata = match self.parsed.entry(path.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Metadata::parse(&table.read_file(
                key,
                &path,
                METADATA_BYTES,
            )?)),
        };
        let metadata = metadata
            .as_ref()
            .map_err(|error| table.file_error(key, &path, error))?;
        let provider = metadata
            .provider(entity_id)
            .map_err(|error| table.file_error(key, &path, error))?;
        table.record_file(key, path, Some(provider.entity_id.clone()));
        Ok(Some(Arc::new(provider)))
    }
}
