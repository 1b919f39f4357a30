//! The chosen profile, and the two files that describe it.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use aws_runtime::env_config::file::{EnvConfigFileKind, EnvConfigFiles};
use aws_types::os_shim_internal::{Env, Fs};
use fedbridge_clouds::Variables;
use fedbridge_protocol::{limits, text};
use fedbridge_shared::files;

pub(super) struct AwsProfile {
    pub(super) chosen: Option<String>,
    pub(super) files: EnvConfigFiles,
    pub(super) region: Option<String>,
    pub(super) endpoint_url: Option<String>,
}

impl AwsProfile {
    pub(super) async fn read(variables: &Variables) -> Result<Self> {
        let chosen = variables
            .first(&["AWS_PROFILE", "AWS_DEFAULT_PROFILE"])
            .map(String::from);
        let files = EnvConfigFiles::builder()
            .with_contents(
                EnvConfigFileKind::Config,
                file(variables, "AWS_CONFIG_FILE", "config")?,
            )
            .with_contents(
                EnvConfigFileKind::Credentials,
                file(variables, "AWS_SHARED_CREDENTIALS_FILE", "credentials")?,
            )
            .build();
        let name = chosen.as_deref().unwrap_or("default");
        let profiles = aws_config::profile::load(&Fs::real(), &Env::real(), &files, None)
            .await
            .context("AWS's files")?;
        let profile = profiles.get_profile(name);
        // The SDK would go on to other credentials, which may be another account's.
        ensure!(
            profile.is_some() || chosen.is_none() || variables.get("AWS_ACCESS_KEY_ID").is_some(),
            "the AWS profile {name:?} is in neither ~/.aws/config nor ~/.aws/credentials"
        );
        let value = |key| profile?.get(key).map(String::from);
        Ok(Self {
            region: value("region"),
            endpoint_url: value("endpoint_url"),
            chosen,
            files,
        })
    }
}

/// It is read here, since the SDK fails on a byte-order mark and on UTF-16.
fn file(variables: &Variables, variable: &str, name: &str) -> Result<String> {
    let usual = variables
        .first(&["HOME", "USERPROFILE"])
        .map(|home| PathBuf::from(home).join(".aws").join(name));
    let Some(path) = variables
        .get(variable)
        .map(PathBuf::from)
        .or(usual)
        .filter(|path| path.is_file())
    else {
        return Ok(String::new());
    };
    let bytes =
        files::read(&path, limits::SMALL_FILE_BYTES).with_context(|| path.display().to_string())?;
    let text = text::decode(&bytes).with_context(|| path.display().to_string())?;
    Ok(without_indentation(&text))
}

/// The SDK reads any indented line as a part of the line before. The `aws` command does so only under a key without a
/// value, as in `s3 =`, and nothing under such a key concerns credentials.
fn without_indentation(text: &str) -> String {
    let mut lines = Vec::new();
    let mut nested_below = None;
    for line in text.lines() {
        let indent = line.len() - line.trim_start().len();
        let line = line.trim();
        if line.is_empty()
            || (nested_below.is_some_and(|outer| indent > outer) && !line.starts_with('['))
        {
            continue;
        }
        nested_below = line
            .split_once('=')
            .is_some_and(|(_, value)| value.is_empty())
            .then_some(indent);
        lines.push(line);
    }
    lines.join("\n")
}
