//! The settings as far as they concern the functions. A change to `[deploy]` alone must not make new zips, and upload them.

use anyhow::Result;
use fedbridge_protocol::{limits, text};
use fedbridge_shared::settings::{Fingerprint, Settings};
use toml_edit::DocumentMut;

use crate::load;

pub(crate) fn read_text(settings: &Settings) -> Result<String> {
    let bytes = load::file(&settings.path, limits::SMALL_FILE_BYTES)?;
    Ok(text::decode(&bytes)?.into_owned())
}

pub(crate) fn fingerprint(settings: &Settings) -> Result<Fingerprint> {
    Ok(Fingerprint::of(
        settings,
        &without_deploy(&read_text(settings)?),
    )?)
}

pub(crate) fn without_deploy(text: &str) -> String {
    // By lines, so that the table's comments go with it.
    let (mut kept, mut is_inside) = (String::new(), false);
    for line in text.lines() {
        if let Some(rest) = line.trim_start().strip_prefix('[') {
            let name = rest.split(']').next().unwrap_or_default();
            is_inside = name.trim().trim_matches(['"', '\'']) == "deploy";
        }
        if !is_inside {
            kept.extend([line, "\n"]);
        }
    }
    // The lines may have been inside a string. The table may also be written inline, or with dotted keys.
    let Ok(mut document) = kept.parse::<DocumentMut>() else {
        return text.to_owned();
    };
    if document.remove("deploy").is_some() {
        kept = document.to_string();
    }
    format!("{}\n", kept.trim_end())
}

#[cfg(test)]
mod tests {
    use super::without_deploy;

    #[test]
    fn every_way_to_write_the_table_leaves_the_same_text() {
        let plain = "# mine\npublic_url = \"u\"\n\n[pages]\nname = \"n\"\n";
        for text in [
            format!("{plain}\n[deploy]\nmemory_mb = 1\n"),
            plain.replace("[pages]", "[ deploy ] # a\n# stack = \"\"\n\n[pages]"),
            plain.replace("\"u\"\n", "\"u\"\ndeploy.memory_mb = 1\n"),
            plain.replace("\"u\"\n", "\"u\"\ndeploy = { memory_mb = 1 }\n"),
            plain.replace('\n', "\r\n"),
        ] {
            assert_eq!(without_deploy(&text), plain, "{text}");
        }
    }

    #[test]
    fn a_line_in_a_string_is_no_table() {
        let text = "[pages]\nname = '''\n[deploy]\n'''\n";
        assert_eq!(without_deploy(text), text);
    }
}
