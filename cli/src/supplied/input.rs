//! Reads a secret as people paste it or as Huawei hands it out. No error repeats any of it.

use anyhow::{Context, Result, anyhow, bail, ensure};
use fedbridge_clouds::robot::{Chat, Robot};
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_protocol::{limits, text};
use fedbridge_shared::settings::{Alerts, Settings};
use serde_json::{Map, Value, json};

use super::pasted;
use crate::ui::{Stream, Ui};

/// Two values must fit in one ring, with room for escapes.
const VALUE_BYTES: usize = 4096;
const WEBHOOK_BYTES: usize = 16;

pub(crate) fn read(
    ui: &Ui,
    settings: &Settings,
    secret: &Secret,
    is_literal: bool,
) -> Result<Material> {
    if let Some(chat) = robot_in(settings, secret) {
        return robot(ui, chat).context("the input for alert");
    }
    let is_credential = secret.is_iam_user();
    let bytes = match (ui.is_terminal(Stream::Input), is_credential) {
        (true, true) => bail!(
            "give Huawei's file on standard input: fedbridge keys set {secret} < credentials.csv"
        ),
        (true, false) => ui.ask_hidden(&secret.to_string())?.into_bytes(),
        (false, _) => ui.input()?,
    };
    ensure!(
        !is_from_a_store(&bytes),
        "the input for {secret} is a stored key ring, or a part of one, and not the secret \
         itself. To restore a ring, put it back in the store as it is"
    );
    if is_credential {
        credential(&bytes)
    } else {
        shared_text(ui, settings.sources.like(secret), &bytes, is_literal)
    }
    .with_context(|| format!("the input for {secret}"))
}

/// The product, if the secret is a chat robot under these settings.
pub(crate) fn robot_in(settings: &Settings, secret: &Secret) -> Option<Chat> {
    match (secret, &settings.alerts) {
        (Secret::Alert, Some(Alerts::Robot(chat))) => Some(*chat),
        _ => None,
    }
}

fn robot(ui: &Ui, chat: Chat) -> Result<Material> {
    let is_typed = ui.is_terminal(Stream::Input);
    let given = match is_typed {
        true => ui.ask_hidden("The robot's URL")?,
        false => text::decode(&ui.input()?)?.into_owned(),
    };
    let mut value = trim(&given).to_owned();
    if is_typed && chat.can_sign() && !value.starts_with('{') {
        let secret = ui.ask_hidden("Its secret for signing, or nothing")?;
        if !trim(&secret).is_empty() {
            value = json!({"url": value, "secret": trim(&secret)}).to_string();
        }
    }
    ensure!(
        value.len() <= VALUE_BYTES,
        "it has more than {VALUE_BYTES} bytes"
    );
    Robot::read(chat, &value).map_err(|problem| anyhow!(problem))?;
    Ok(Material::Text(value.into()))
}

/// A ring, one of its keys, or a cloud's answer that holds a ring. Whoever has seen the file would know the secret.
fn is_from_a_store(bytes: &[u8]) -> bool {
    let text = text::decode(bytes).unwrap_or_default();
    let is_json = serde_json::from_str::<Value>(&text).is_ok();
    is_json
        && ["\"material", "\"keys"]
            .iter()
            .any(|field| text.contains(field))
}

fn shared_text(ui: &Ui, secret: &Secret, bytes: &[u8], is_literal: bool) -> Result<Material> {
    let decoded = text::decode(bytes)?;
    let lines: Vec<_> = decoded
        .split(['\r', '\n'])
        .map(trim)
        .filter(|line| !line.is_empty())
        .collect();
    let value = lines.concat();
    ensure!(!value.is_empty(), "it is empty");
    if let [first, middle @ .., last] = lines.as_slice() {
        // Wrapped base64 has full lines of one length. Anything else is several values, or the wrong file.
        let is_wrapped = first.len() >= 16
            && middle.iter().all(|line| line.len() == first.len())
            && last.len() <= first.len();
        ensure!(
            is_wrapped && text::from_base64(&value).is_some(),
            "it has {} lines, and a secret is one line",
            lines.len()
        );
        ui.note(format!(
            "{} lines of base64 were joined; the other system must use the value as one line too",
            lines.len()
        ));
    }
    ensure!(
        !value.contains(char::is_control),
        "it holds a control character"
    );
    ensure!(
        value.len() <= VALUE_BYTES,
        "it has more than {VALUE_BYTES} bytes"
    );
    let least = match secret {
        Secret::Handoff => limits::HMAC_SECRET_BYTES,
        Secret::Webhook | Secret::Alert => WEBHOOK_BYTES,
        _ => 1,
    };
    ensure!(
        value.len() >= least,
        "it has {} bytes and needs {least} or more; --generate makes a good one",
        value.len()
    );
    if !is_literal && let Some(warning) = pasted::check(&value, ui.is_terminal(Stream::Input))? {
        ui.warn(warning);
    }
    Ok(Material::Text(value.into()))
}

/// Text copied from a web page or a chat brings invisible characters with it.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
    })
}

fn credential(bytes: &[u8]) -> Result<Material> {
    ensure!(
        !bytes.starts_with(b"PK\x03\x04"),
        "it is a spreadsheet or a zip; give the CSV file as Huawei downloads it"
    );
    let decoded = text::decode(bytes);
    ensure!(
        !decoded.as_deref().is_ok_and(|text| text.trim().is_empty()),
        "it is empty"
    );
    if let Some(json) = decoded
        .as_deref()
        .ok()
        .map(str::trim)
        .filter(|text| text.starts_with('{'))
    {
        return from_json(json);
    }
    // A spreadsheet may save the user's name in any code page. The keys and Huawei's headings are ASCII.
    from_csv(&decoded.unwrap_or_else(|_| String::from_utf8_lossy(bytes)))
}

fn from_json(json: &str) -> Result<Material> {
    let fields: Map<String, Value> = serde_json::from_str(json)
        .map_err(|error| anyhow!("it is not valid JSON at line {}", error.line()))?;
    // IAM's own answer wraps the key in `credential`.
    let fields = fields
        .get("credential")
        .and_then(Value::as_object)
        .unwrap_or(&fields);
    ensure!(
        !fields.contains_key("securitytoken"),
        "it is a temporary key; a permanent one is needed"
    );
    match ["access", "secret", "user", "password"].map(|name| {
        fields
            .get(name)
            .and_then(Value::as_str)
            .filter(|text| !text.trim().is_empty())
    }) {
        [Some(access), Some(secret), _, None] => access_key(access, secret),
        [None, None, Some(user), Some(password)] => Ok(Material::Password {
            user: user.trim().to_owned(),
            password: password.into(),
        }),
        _ => bail!("its JSON must have either `access` and `secret`, or `user` and `password`"),
    }
}

fn from_csv(text: &str) -> Result<Material> {
    for delimiter in *b",;\t|" {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        let mut rows = reader
            .records()
            .filter_map(Result::ok)
            .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()));
        let column = |row: &csv::StringRecord, names: &[&str]| {
            row.iter().position(|cell| {
                names.contains(
                    &cell
                        .to_lowercase()
                        .replace(|c: char| !c.is_alphanumeric(), "")
                        .as_str(),
                )
            })
        };
        let columns = rows.find_map(|row| {
            column(&row, &["accesskeyid", "accesskey", "ak", "访问密钥id"]).zip(column(
                &row,
                &[
                    "secretaccesskey",
                    "secretkey",
                    "sk",
                    "秘密访问密钥",
                    "私有访问密钥",
                ],
            ))
        });
        let Some((access, secret)) = columns else {
            continue;
        };
        let keys: Vec<_> = rows
            .filter(|row| row.get(access).is_some_and(|cell| !cell.trim().is_empty()))
            .collect();
        let [row] = keys.as_slice() else {
            bail!("it lists {} access keys, and must list one", keys.len())
        };
        return access_key(
            row.get(access).unwrap_or_default(),
            row.get(secret).unwrap_or_default(),
        );
    }
    bail!(
        "it is neither Huawei's CSV, with the columns `Access Key Id` and `Secret Access Key`, \
         nor JSON"
    )
}

fn access_key(access: &str, secret: &str) -> Result<Material> {
    // Spreadsheets guard text with quotes, an apostrophe or `="…"`.
    let [access, secret] = [access, secret].map(|cell| {
        trim(cell)
            .trim_start_matches("=\"")
            .trim_matches(['"', '\''])
            .trim()
    });
    ensure!(
        !access.is_empty()
            && access
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)),
        "the access key ID must be letters and digits"
    );
    ensure!(
        (1..=VALUE_BYTES).contains(&secret.len())
            && secret.bytes().all(|byte| byte.is_ascii_graphic()),
        "the secret access key is empty or has odd characters"
    );
    Ok(Material::AccessKey {
        access: access.to_owned(),
        secret: secret.into(),
    })
}
