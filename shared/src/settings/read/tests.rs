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

/// Whether the message has these facts in order. `…` stands for any words between them.
fn names(message: &str, facts: &str) -> bool {
    let after = |rest, fact| Some(str::split_once(rest, fact)?.1);
    facts.split('…').try_fold(message, after).is_some()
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
            "fedbridge.toml, line 22: `apps.partner.bpid`…`bp_id`",
        ),
        ("issuer =", "isuer =", "line 8: `login.isuer`…`issuer`"),
        ("[meeting]", "[meetings]", "`meeting`"),
        ("bp_id", "idp_id", "`apps.partner.idp_id`…profile"),
        (
            "[cors]",
            "[cors]\npublic_url = \"x\"",
            "`cors.public_url`…top",
        ),
        (
            "https://sso.test",
            "http://sso.test",
            "line 1: `public_url`…https",
        ),
        ("https://sso.test", "http://127.0.0.1.evil.test", "https"),
        ("https://sso.test", "https://sso.test/?a", "query"),
        (
            "https://shop.test/sso",
            "https://u:hunter2@shop.test/sso",
            "`login.url`…user",
        ),
        (r#"["https://shop.test"]"#, r#"["*"]"#, "`cors.origins`"),
        (
            r#"["https://shop.test"]"#,
            r#"["https://*.shop.test"]"#,
            "wildcard",
        ),
        (r#""csms""#, r#""vault""#, "file, aws, csms"),
        (r#"groups = ["staff"]"#, "", "`apps.staff.groups`"),
        (
            "groups = [\"staff\"]\nattributes",
            "attributes",
            "`apps.wiki.groups`",
        ),
        ("groups = [\"staff\"]\ncorp", "corp", "`meeting.groups`"),
        (r#"["staff"]"#, r#"["staff", "*"]"#, "`apps.staff.groups`…*"),
        (r#"["owners"]"#, r#"["*"]"#, "`meeting.corp_admin_groups`"),
        (
            "[meeting]",
            "[meeting]\nsignature_seconds = 0",
            "signature_seconds`…1",
        ),
        (r#""app1""#, r#""app:1""#, "`meeting.app_id`"),
        ("account_id", "# ", "`account_id`…[huawei]"),
        ("[apps.wiki]", "[apps.\"a.b\"]", "a.b`"),
        ("wiki.xml", "absent.xml", "`apps.wiki.metadata`…absent.xml"),
        (r#""ZXT""#, "“ZXT”", "curly"),
        (r#""ZXT""#, "true", "account_type`…boolean"),
        (r#""ZXT""#, r#"" ""#, "account_type`…empty"),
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
        (
            "[broker]",
            "[rotation]\nmeeting_days = 31",
            "meeting_days`…32",
        ),
        ("[broker]", "[saml]\nkey_bits = 1024", "2048, 3072, 4096"),
    ] {
        let message = Folder::new()
            .edit(from, to)
            .settings()
            .unwrap_err()
            .to_string();
        assert!(
            names(&message, said) && !message.contains("hunter2"),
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
        ("replay.stor", "none", "FEDBRIDGE_REPLAY__STOR"),
        ("apps.nobody.bp_id", "x", "FEDBRIDGE_APPS__NOBODY__BP_ID"),
        (
            "saml.clock_skew_seconds",
            "soon",
            "FEDBRIDGE_SAML__CLOCK_SKEW_SECONDS…`saml.clock_skew_seconds`…1…3600",
        ),
    ] {
        let error = Folder::new().set(key, value).settings().unwrap_err();
        assert!(names(&error.to_string(), said), "{error}");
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
            message.contains(file) && names(&message, &format!("{line}…UTF-8")),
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
            .contains("https")
    );
    for (line, said) in [
        ("metadata = 'wiki.xml'", "acs_url`…`metadata`"),
        ("encrypt = true", "encrypt`…`metadata`"),
        (
            "require_signed_requests = true",
            "require_signed_requests`…`metadata`",
        ),
        ("name_id_claim = 'id'", "name_id_claim`…`name_id`"),
        (
            "name_id_claim = 'id'\nname_id = 'transient'",
            "name_id_claim`…`name_id`",
        ),
        ("require_acr = []", "require_acr`"),
        ("scopes = ['@corp.test']", "scopes`…@corp.test"),
        ("service_hosts = ['*.mail.test']", "service_hosts`"),
        (
            "attributes.a = { values = { x = 'y' } }",
            "attributes.a`…`claim`",
        ),
        (
            "attributes.a = { claim = 'x', name_id = 'persistent' }",
            "attributes.a`…`claim`",
        ),
        (
            "attributes.a = { claim = 'x', value = { x = 'y' } }",
            "value`…`values`",
        ),
    ] {
        let problem = read(&format!("{by_url}\n{line}")).unwrap_err().problem;
        assert!(names(&problem, said), "{line}: {problem}");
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
                .matches(variable.split_at(4).0)
                .count()
                == 2
        );
    }
}
