//! Which fedbridge this is.

use std::fmt;

#[derive(Clone, Copy)]
pub struct Release {
    pub version: &'static str,
    /// Unknown in a build from sources that git does not know.
    pub commit: Option<&'static str>,
}

impl Release {
    /// In the answer to a caller who has shown the deployment's own settings.
    pub const HEADER: &str = "fedbridge-release";

    /// `scripts/build` sets the variable.
    pub const OF_FUNCTIONS: Self = Self::at(option_env!("FEDBRIDGE_COMMIT"));

    pub const fn at(commit: Option<&'static str>) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION"),
            commit,
        }
    }

    /// Whether the text of another names this one, as far as both know their commit.
    pub fn is(&self, other: &str) -> bool {
        let version = other.split(' ').next().unwrap_or_default();
        other == self.to_string()
            || (version == self.version && (self.commit.is_none() || other == version))
    }
}

impl fmt::Display for Release {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.version)?;
        self.commit
            .map_or(Ok(()), |commit| write!(formatter, " ({commit})"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_version_or_commit_is_another_release() {
        let (own, version) = (Release::at(Some("abc")), env!("CARGO_PKG_VERSION"));
        let others = [
            format!("{version} (abc)"),
            version.into(),
            format!("{version} (abd)"),
            "9.9.9 (abc)".into(),
        ];
        assert_eq!(
            others.map(|other| own.is(&other)),
            [true, true, false, false]
        );
    }
}
