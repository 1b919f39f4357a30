//! Mistakes in a source's table.

use fedbridge_protocol::keys::Secret;
use fedbridge_shared::functions::Function;

use super::rig::*;

#[test]
fn each_is_named() {
    let setup = with(&format!("{GUESTS}[sources.chat]\n{}", FEISHU.lines()));
    setup.settings().unwrap();
    for (from, to, words) in [
        (
            "[sources.chat]",
            "[sources.login]",
            "has the name of [login]",
        ),
        ("[sources.chat]", "[sources.Chat]", "lower-case"),
        ("[sources.chat]", "[sources.'a/b']", "lower-case"),
        ("kind = 'feishu'", "", "`sources.chat.kind` is required"),
        (
            "kind = 'feishu'",
            "kind = 'ldap'",
            "handoff, oidc, feishu, dingtalk, wecom",
        ),
        (
            "organization = '2ed0simulated'",
            "",
            "`sources.chat.organization` is required",
        ),
        (
            "organization = '2ed0simulated'",
            "organization = '../x'",
            "letters, digits",
        ),
        (
            "groups = { staff = ['*'],",
            "# ",
            "`sources.chat.groups` is required",
        ),
        ("department:od-7", "od-7", "department:ID, group:ID"),
        ("department:od-7", "role:7", "department:ID, group:ID"),
        ("department:od-7", "department:研发部", "shows the IDs"),
        ("{ visitors = [\"*\"] }", "['visitors']", "as in { staff"),
        (
            "{ visitors = [\"*\"] }",
            "{ '*' = 'x' }",
            "belongs on the right",
        ),
        (
            "['corp.example']",
            "['*.corp.example']",
            "must list domains",
        ),
        (
            "kind = 'feishu'",
            "kind = 'feishu'\nclaims.sub = 'name'",
            "only for kind = \"handoff\" or \"oidc\"",
        ),
        (
            "kind = 'feishu'",
            "kind = 'feishu'\nendpoint = 'http://feishu.example'",
            "https",
        ),
        (
            "kind = 'feishu'",
            "kind = 'feishu'\napp_secret = 'x'",
            "keys set login-NAME",
        ),
        (
            "[apps.wiki]",
            "[apps.wiki]\nsources = ['gusts']",
            "not in [sources]",
        ),
    ] {
        let error = setup.clone().edit(from, to).settings().unwrap_err();
        assert!(error.problem.contains(words), "{to}: {error}");
    }
    let file = WECOM
        .setup()
        .set("sources.chat.domain_file", "huawei.xml")
        .save("huawei.xml", |_| "a = 1".into());
    assert!(file.settings().unwrap_err().problem.contains("WW_verify"));
}

#[test]
fn only_the_functions_that_end_a_sign_in_have_a_sources_secret() {
    let settings = FEISHU.setup().settings().unwrap();
    let has_it = |function: &&Function| {
        settings
            .secrets_of(**function)
            .contains(&Secret::Source("chat".into()))
    };
    let names: Vec<_> = Function::ALL
        .iter()
        .filter(has_it)
        .map(|function| function.name())
        .collect();
    assert_eq!(
        names,
        ["acs-post", "federation-url", "federation-token", "rotate"]
    );
}
