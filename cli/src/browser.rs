//! Opens a link in the user's browser.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A program that still runs after this is taken to be showing the page.
const START_TIME: Duration = Duration::from_millis(1500);

/// Tries each program of `BROWSER` in turn, or else the system's own. Returns whether one took the link.
pub(crate) fn open(link: &str) -> bool {
    let usual = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "rundll32 url.dll,FileProtocolHandler",
        _ => "xdg-open",
    };
    let chosen = std::env::var("BROWSER")
        .ok()
        .filter(|list| !list.is_empty());
    let list = chosen.as_deref().unwrap_or(usual);
    let separator = if cfg!(windows) { ';' } else { ':' };
    list.split(separator)
        .any(|entry| start(&words(entry, link)))
}

/// For a link that is printed too, so that a failure needs no word.
pub(crate) fn open_meanwhile(link: String) {
    std::thread::spawn(move || open(&link));
}

/// An entry is a program's path, or a command line in which `%s` stands for the link. No shell sees the link.
fn words(entry: &str, link: &str) -> Vec<String> {
    let mut words = match Path::new(entry).is_file() {
        true => vec![entry.to_owned()],
        false => shlex::split(entry).unwrap_or_default(),
    };
    if !words.is_empty() && !entry.contains("%s") {
        words.push("%s".into());
    }
    words.iter().map(|word| word.replace("%s", link)).collect()
}

fn start(words: &[String]) -> bool {
    let Some((program, arguments)) = words.split_first() else {
        return false;
    };
    let mut command = Command::new(program);
    command
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let (Ok(mut child), began) = (command.spawn(), Instant::now()) else {
        return false;
    };
    while began.elapsed() < START_TIME {
        match child.try_wait() {
            Ok(None) => std::thread::sleep(Duration::from_millis(10)),
            ended => {
                return ended.is_ok_and(|status| status.is_some_and(|status| status.success()));
            }
        }
    }
    true
}
