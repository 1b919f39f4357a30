use super::Folder;
use crate::ui::scripted::Scripted;

const ACCOUNT_ID: &str = "0123456789abcdef0123456789abcdef";

/// Each answer of a broker on AWS, with its setting, and an answer that the settings or the cloud would refuse.
fn broker_answers() -> Vec<(&'static str, &'static str, String)> {
    vec![
        ("broker", "", "brokers".into()),
        ("aws", "secrets.store", "azure".into()),
        ("eu-west-1", "secrets.region", "Ireland".into()),
        (
            "https://sso.corp.example",
            "public_url",
            "https://203.0.113.7".into(),
        ),
        (
            "arn:aws:acm:eu-west-1:1:certificate/c",
            "deploy.certificate",
            "arn:aws:acm:eu-west-1:1:certificate/c d".into(),
        ),
        (
            "ops@corp.example",
            "deploy.alert_email",
            "o'brien@corp.example".into(),
        ),
        ("Corp", "pages.name", "x".repeat(81)),
        ("oidc", "login.kind", "ldap".into()),
        (
            "https://id.corp.example",
            "login.issuer",
            "https://id.corp.example?tenant=1".into(),
        ),
        ("fb", "login.client_id", "f\u{1}b".into()),
        ("international", "huawei.site", "mars".into()),
        (ACCOUNT_ID, "huawei.account_id", ACCOUNT_ID.repeat(3)),
        ("ops=sre", "", "ops=sre,ops=*".into()),
    ]
}

#[tokio::test]
async fn a_bad_answer_is_asked_again_at_once_and_costs_no_other() {
    let answers = broker_answers();
    let mut typed: Vec<_> = answers
        .iter()
        .flat_map(|(good, _, bad)| [bad.as_str(), good])
        .collect();
    typed.push("n");
    let folder = Folder::new();
    let outcome = folder.run(Scripted::typing(&typed), &["init"]).await;
    assert!(outcome.is_success, "{}", outcome.errors);
    for (good, setting, _) in answers.iter().filter(|(_, setting, _)| !setting.is_empty()) {
        assert_eq!(folder.setting(setting).as_deref(), Some(*good));
    }
}

#[tokio::test]
async fn a_flag_meets_the_same_rule_as_an_answer() {
    let meeting = [
        "init",
        "--profile=meeting",
        "--issuer=x",
        "--cloud=aws",
        "--groups=*",
        "--app-id=a1",
    ];
    for (flag, good, bad) in [
        ("--alert-email", "ops@corp.example", "o'brien@corp.example"),
        (
            "--public-url",
            "https://sso.corp.example",
            "https://203.0.113.7",
        ),
        ("--project-id", "p1", "p/1"),
    ] {
        for (value, is_taken) in [(good, true), (bad, false)] {
            let folder = Folder::new();
            let words = [&meeting[..], &[flag, value]].concat();
            let outcome = folder
                .run(Scripted::typing(&[]), &[&words[..], &["--yes"]].concat())
                .await;
            assert_eq!(
                (outcome.is_success, folder.settings_path().exists()),
                (is_taken, is_taken)
            );
            assert_eq!(
                outcome.errors.contains(flag),
                !is_taken,
                "{}",
                outcome.errors
            );
        }
    }
}

#[tokio::test]
async fn adding_a_flow_asks_only_what_the_settings_lack() {
    let folder = Folder::with(
        "[login]\nurl = 'https://corp.example/sso'\nissuer = 'corp'\n[meeting]\napp_id = \
         'a1'\ngroups = '*'\n",
    );
    let typed = Scripted::typing(&["broker", ACCOUNT_ID, "ops=sre", "n"]);
    let outcome = folder.run(typed, &["init"]).await;
    assert!(outcome.is_success, "{}", outcome.errors);
    assert_eq!(
        folder.setting("huawei.account_id").as_deref(),
        Some(ACCOUNT_ID)
    );
    assert_eq!(folder.setting("huawei.site").as_deref(), Some("china"));
}
