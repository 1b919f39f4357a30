//! Runs each target on its committed inputs, without libFuzzer.

#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};

use fedbridge_fuzz::{TARGETS, target};

fn list(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// `scripts/fuzz` finds the targets by their folders.
#[test]
fn each_target_has_seeds_and_a_dictionary() {
    for folder in ["seeds", "dictionaries"] {
        assert_eq!(list(folder).iter().map(|path| stem(path)).collect::<Vec<_>>(), TARGETS.map(|(name, _)| name));
    }
}

/// A seed that is refused would leave its target's rule untested.
#[test]
fn every_seed_is_accepted() {
    for (name, run) in TARGETS {
        for path in list(format!("seeds/{name}")) {
            assert!(run(&fs::read(&path).unwrap()), "{} is refused", path.display());
        }
    }
}

#[test]
fn no_past_finding_comes_back() {
    for folder in list("regressions") {
        let run = target(stem(&folder)).unwrap();
        for path in list(&folder) {
            println!("{}", path.display());
            run(&fs::read(path).unwrap());
        }
    }
}
