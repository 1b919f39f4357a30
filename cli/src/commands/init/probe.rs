//! Judges one value with the reader of the settings itself, so that no answer is taken now and refused at the end.

use std::path::Path;

use fedbridge_clouds::Variables;
use fedbridge_shared::settings::Settings;

/// Settings that load, with each table that an answer can go in.
const SAMPLE: &str = r#"
login = { kind = "oidc", issuer = "https://id.example", client_id = "0" }
bearer.jwks_url = "https://id.example/keys"
huawei = { account_id = "0", auth_url = "https://auth.example", meeting_url = "https://m.example" }
meeting = { app_id = "0", groups = "*" }
apps.partner = { profile = "huawei-partner", metadata = "none" }
apps.staff = { profile = "huawei-iam", metadata = "none", idp_id = "0", groups = "*" }
"#;

/// `setting` has dots between its parts.
pub(super) fn judge(setting: &str, value: &str) -> Result<(), String> {
    let mut variables = Variables::default();
    let name = format!("FEDBRIDGE_{}", setting.replace('.', "__"));
    variables.set(&name.to_ascii_uppercase(), value);
    match read(SAMPLE, &variables) {
        Ok(_) => Ok(()),
        Err(problem) => Err(problem.replacen(&format!("`{setting}`"), "it", 1)),
    }
}

pub(super) fn load(text: &str) -> Result<Settings, String> {
    read(text, &Variables::default())
}

fn read(text: &str, variables: &Variables) -> Result<Settings, String> {
    let read = |_: &Path, _| Ok(text.as_bytes().to_vec());
    Settings::read_with_faults(Path::new(""), variables, &read).map_err(|error| error.problem)
}
