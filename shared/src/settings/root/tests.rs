//! What is refused and how, and files as people save them.

use std::collections::BTreeMap;
use std::path::Path;

use fedbridge_clouds::Variables;
use fedbridge_samples::{SETTINGS, changed, sp_metadata};

use super::*;

struct Folder {
    files: BTreeMap<&'static str, Vec<u8>>,
    variables: Variables,
}

impl Folder {
    fn new() -> Self {
        let mut files = BTreeMap::from(
            ["huawei.xml", "iam.xml", "wiki.xml"].map(|name| (name, sp_metadata().into())),
        );
        files.insert("fedbridge.toml", SETTINGS.into());
        Self {
            files,
            variables: Variables::default(),
        }
    }

    fn set(mut self, key: &str, value: &str) -> Self {
        self.variables.set(
            &format!("FEDBRIDGE_{}", key.replace('.', "__").to_uppercase()),
            value,
        );
        self
    }

    fn edit(self, from: &str, to: &str) -> Self {
        self.edit_file("fedbridge.toml", from, to)
    }

    fn edit_file(self, name: &'static str, from: &str, to: &str) -> Self {
        self.save(name, |text| changed(text, from, to).into())
    }

    fn save(mut self, name: &'static str, bytes: impl FnOnce(&str) -> Vec<u8>) -> Self {
        let saved = bytes(str::from_utf8(&self.files[name]).unwrap());
        self.files.insert(name, saved);
        self
    }

    fn settings(&self) -> Result<Settings, SettingsError> {
        let read = |path: &Path, _| {
            self.files
                .get(path.to_str().unwrap())
                .cloned()
                .ok_or(std::io::ErrorKind::NotFound.into())
        };
        Settings::read(Path::new("fedbridge.toml"), &self.variables, &read)
    }
}

fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    text.encode_utf16()
        .flat_map(|unit| {
            if big_endian {
                unit.to_be_bytes()
            } else {
                unit.to_le_bytes()
            }
        })
        .collect()
}

/// Writes 伙伴 in GBK, and the rest as it is.
fn gbk(text: &str) -> Vec<u8> {
    text.split("伙伴")
        .map(str::as_bytes)
        .collect::<Vec<_>>()
        .join(&b"\xBB\xEF\xB0\xE9"[..])
}

#[test]
fn a_mistake_is_reported_with_its_place_and_its_cure() {
    for (from, to, said) in [
        (
            "bp_id",
            "bpid",
            "fedbridge.toml, line 22: `apps.partner.bpid` is not a known key; did you mean \
             `bp_id`?",
        ),
        (
            "issuer =",
            "isuer =",
            "line 8: `login.isuer` is not a known key; did you mean `issuer`?",
        ),
        ("[meeting]", "[meetings]", "did you mean `meeting`?"),
        ("bp_id", "idp_id", "another profile"),
        ("[cors]", "[cors]\npublic_url = \"x\"", "belong at the top"),
        (
            "https://sso.test",
            "http://sso.test",
            "line 1: `public_url` must be https",
        ),
        (
            "https://sso.test",
            "http://127.0.0.1.evil.test",
            "must be https",
        ),
        ("https://sso.test", "https://sso.test/?a", "query"),
        (
            "https://shop.test/sso",
            "https://u:hunter2@shop.test/sso",
            "`login.url` may not hold a user name",
        ),
        (r#"["https://shop.test"]"#, r#"["*"]"#, "`cors.origins`"),
        (
            r#"["https://shop.test"]"#,
            r#"["https://*.shop.test"]"#,
            "wildcard",
        ),
        (r#""csms""#, r#""vault""#, "one of: file, aws, csms"),
        (
            r#"groups = ["staff"]"#,
            "",
            "`apps.staff.groups` is required",
        ),
        (
            "groups = [\"staff\"]\nattributes",
            "attributes",
            "`apps.wiki.groups` is required",
        ),
        (
            "groups = [\"staff\"]\ncorp",
            "corp",
            "`meeting.groups` is required",
        ),
        (r#"["staff"]"#, r#"["staff", "*"]"#, "beside other groups"),
        (
            r#"["owners"]"#,
            r#"["*"]"#,
            "`meeting.corp_admin_groups` may not be",
        ),
        ("[meeting]", "[meeting]\nsignature_seconds = 0", "from 1 to"),
        (r#""app1""#, r#""app:1""#, "`meeting.app_id`"),
        ("account_id", "# ", "needs `account_id` in [huawei]"),
        ("[apps.wiki]", "[apps.\"a.b\"]", "must be named"),
        (
            "wiki.xml",
            "absent.xml",
            "`apps.wiki.metadata` names absent.xml",
        ),
        (r#""ZXT""#, "“ZXT”", "curly quotes"),
        (r#""ZXT""#, "true", "must be text"),
        (r#""ZXT""#, r#"" ""#, "is empty"),
        (
            "[broker]",
            "[replay]\nstore = \"redis\"\nurl = \"rediss://:hunter2@r.test\"",
            "keys set redis",
        ),
        (
            "[broker]",
            "[replay]\nstore = \"redis\"\nurl = \"redis://r.test\"",
            "rediss://",
        ),
        ("[broker]", "[rotation]\nmeeting_days = 31", "at least 32"),
        ("[broker]", "[saml]\nkey_bits = 1024", "2048, 3072, 4096"),
    ] {
        let message = Folder::new()
            .edit(from, to)
            .settings()
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(said) && !message.contains("hunter2"),
            "{to}: {message}"
        );
    }
}

#[test]
fn variables_override_single_values_and_a_misspelt_one_is_an_error() {
    let folder = Folder::new()
        .set("public_url", " https://new.test/a/ ")
        .set("saml.key_bits", "3072")
        .set("secrets.prefix", "")
        .set("corpus", "x");
    let settings = folder.settings().unwrap();
    assert_eq!(
        (
            settings.public_url().unwrap(),
            settings.saml.key_bits,
            settings.secrets.prefix.as_str()
        ),
        ("https://new.test/a", 3072, "fedbridge")
    );
    for (key, value, said) in [
        (
            "replay.stor",
            "none",
            "FEDBRIDGE_REPLAY__STOR: this variable names no setting",
        ),
        (
            "apps.nobody.bp_id",
            "x",
            "FEDBRIDGE_APPS__NOBODY__BP_ID: this variable names no setting",
        ),
        (
            "saml.clock_skew_seconds",
            "soon",
            "FEDBRIDGE_SAML__CLOCK_SKEW_SECONDS: `saml.clock_skew_seconds` must be a whole number \
             from 1 to 3600",
        ),
    ] {
        assert_eq!(
            Folder::new()
                .set(key, value)
                .settings()
                .unwrap_err()
                .to_string(),
            said
        );
    }
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let base = || {
        Folder::new()
            .edit("bp-1", "伙伴")
            .edit_file("wiki.xml", "/sp", "/伙伴")
    };
    let meaning = |folder: Folder| {
        let settings = folder.settings().unwrap();
        format!(
            "{:?} {:?}",
            settings.apps["partner"].profile, settings.apps["wiki"]
        )
    };
    let clean = meaning(base());
    assert_eq!(clean.matches("伙伴").count(), 2);
    let saves: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| utf16(&format!("\u{FEFF}{text}"), false),
        |text| utf16(&format!("\u{FEFF}{text}"), true),
        |text| utf16(text, false),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\n \n{}\n\n", text.replace('\n', " \t\n  ")).into(),
        |text| {
            text.replace("\"伙伴\"", "\" 伙伴 \"")
                .replace("<X509Certificate>MII", "<X509Certificate>\r\n  MI\r\n  I")
                .into()
        },
    ];
    for save in saves {
        assert_eq!(
            meaning(base().save("fedbridge.toml", save).save("wiki.xml", save)),
            clean
        );
    }
    let declared = base()
        .save("fedbridge.toml", |text| {
            gbk(&format!("# encoding: GBK\n{text}"))
        })
        .save("wiki.xml", |text| {
            gbk(&format!("\n<?xml version='1.0' encoding='gb2312'?>{text}"))
        });
    assert_eq!(meaning(declared), clean);
    for (file, line) in [("fedbridge.toml", "line 22"), ("wiki.xml", "line 1")] {
        let message = base().save(file, gbk).settings().unwrap_err().to_string();
        assert!(
            message.contains(file) && message.contains(&format!("{line} is not UTF-8")),
            "{message}"
        );
    }
}

#[test]
fn settings_of_a_generic_app_that_do_not_fit_together_are_refused() {
    let by_url = "sp_entity_id = 'urn:mail'\nacs_url = 'https://mail.test/acs'";
    let read = |settings: &str| {
        Folder::new()
            .edit(r#"metadata = "wiki.xml""#, settings)
            .edit("attributes = {", "# ")
            .settings()
    };
    read(by_url).unwrap();
    assert!(
        read("acs_url = 'https://mail.test/acs'")
            .unwrap_err()
            .problem
            .contains("sp_entity_id")
    );
    assert!(
        read(&by_url.replace("https", "http"))
            .unwrap_err()
            .problem
            .contains("must be https")
    );
    for (line, said) in [
        ("metadata = 'wiki.xml'", "takes the place of `metadata`"),
        ("encrypt = true", "needs the service provider's key"),
        (
            "require_signed_requests = true",
            "needs the service provider's key",
        ),
        ("name_id_claim = 'id'", "needs `name_id`"),
        (
            "name_id_claim = 'id'\nname_id = 'transient'",
            "needs `name_id`",
        ),
        ("require_acr = []", "is empty"),
        ("scopes = ['@corp.test']", "must list domains"),
        ("service_hosts = ['*.mail.test']", "no path or wildcard"),
        (
            "attributes.a = { values = { x = 'y' } }",
            "needs either `claim`",
        ),
        (
            "attributes.a = { claim = 'x', name_id = 'persistent' }",
            "needs either `claim`",
        ),
        (
            "attributes.a = { claim = 'x', value = { x = 'y' } }",
            "did you mean `values`",
        ),
    ] {
        let problem = read(&format!("{by_url}\n{line}")).unwrap_err().problem;
        assert!(problem.contains(said), "{line}: {problem}");
    }
}

#[test]
fn a_variable_that_would_reach_two_settings_is_refused() {
    let apps = || {
        Folder::new()
            .edit("[apps.staff]", "[apps.my-app]")
            .edit("[apps.wiki]", "[apps.my_app]")
    };
    let agencies = || Folder::new().edit("[broker]", "[broker.agencies]\nops = 'a'\nOps = 'b'");
    for (folder, variable) in [
        (&apps as &dyn Fn() -> Folder, "apps.my_app.groups"),
        (&agencies, "broker.agencies.ops"),
    ] {
        folder().set("apps.partner.groups", "*").settings().unwrap();
        assert!(
            folder()
                .set(variable, "*")
                .settings()
                .unwrap_err()
                .problem
                .contains("would set both")
        );
    }
}
