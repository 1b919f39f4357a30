//! What the operator stores. A key ring must survive being written back, and settings must yield no unsafe address.

use std::path::Path;

use fedbridge_clouds::Variables;
use fedbridge_protocol::identity::Member;
use fedbridge_protocol::keys::{KeyPair, Ring, RingError, Secret};
use fedbridge_protocol::text;
use fedbridge_shared::access::{self, Access, Target};
use fedbridge_shared::settings::Settings;

use crate::metadata::assert_is_safe;
use crate::{NOW, PROVIDER};

/// The input is tried as a key ring and as settings.
pub(crate) fn run(input: &[u8]) -> bool {
    ring(input) | settings(input)
}

fn ring(input: &[u8]) -> bool {
    let Ok(ring) = Ring::parse(&String::from_utf8_lossy(input)) else {
        return false;
    };
    for key in ring.published(false) {
        let _ = (
            key.material.bytes(),
            key.material.digest(),
            KeyPair::new(&key.material),
        );
    }
    assert!(ring.accepted(NOW).all(|secret| !secret.is_empty()));
    match ring.to_json() {
        Ok(written) => assert_eq!(Ring::parse(&written), Ok(ring)),
        Err(error) => assert_eq!(error, RingError::TooLarge),
    }
    true
}

/// Lines of `NAME=value` after the marker are the variables. Any other file that the settings name is metadata.
fn settings(input: &[u8]) -> bool {
    let split = str::from_utf8(input)
        .ok()
        .and_then(|input| input.split_once("\n# variables\n"));
    let (file, variables) = split.map_or((input, ""), |(file, variables)| {
        (file.as_bytes(), variables)
    });
    let variables = variables.lines().filter_map(|line| line.split_once('='));
    let variables: Variables = variables.collect();
    let own = Path::new("fedbridge.toml");
    let read = |path: &Path, _| Ok(if path == own { file } else { PROVIDER }.to_vec());
    let Ok(settings) = Settings::read(own, &variables, &read) else {
        return false;
    };

    settings
        .public_url
        .iter()
        .chain(&settings.cors_origins)
        .for_each(|url| assert_is_safe(url));
    // An issuer is kept as it was written, and no browser is sent there.
    for source in settings
        .sources
        .all()
        .iter()
        .filter(|source| !source.is_sent_codes())
    {
        assert_is_safe(source.site_url());
    }
    assert!(
        settings
            .public_url
            .as_ref()
            .is_none_or(|url| url.ends_with(settings.base_path()) && !url.ends_with('/'))
    );
    // A secret's name becomes a file's name, and a part of a ticket.
    for name in settings.secrets_in_use().iter().map(Secret::to_string) {
        assert!(
            name.bytes()
                .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_')),
            "{name:?}"
        );
    }
    // Whatever the rules, someone in no group of theirs gets nothing, and nor does a workload without claims.
    if let Some(broker) = &settings.broker {
        let guests = settings.sources.all().iter().skip(1);
        let guests = guests
            .map(|source| Member::supposed(&source.trust, "\0".into(), Vec::new(), Vec::new()));
        let workloads = settings.platforms.iter();
        let workloads = workloads
            .map(|platform| Member::supposed_workload(&platform.trust, Default::default()));
        for member in guests.chain(workloads) {
            assert!(
                Access::of(broker, &member, NOW)
                    .ok()
                    .is_none_or(|access| access.targets().is_empty())
            );
        }
        access::doubts(broker, NOW);
        for agency in broker.rules.iter().flat_map(|rule| &rule.agencies) {
            assert!(!broker.is_reserved(agency));
            let target = Target {
                agency: agency.clone(),
                account: None,
            };
            assert_eq!(target.to_string().parse(), Ok(target));
        }
    }
    // `fedbridge package` replaces these parts of the text.
    let source = text::decode(file).expect("settings were read from bytes that are not text");
    assert!(
        settings
            .files
            .iter()
            .filter_map(|named| named.span.clone())
            .all(|span| source.get(span).is_some())
    );
    true
}
