//! Access rules: what loads, what the JSON routes give, and what the log says.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::identity::session_name;
use fedbridge_shared::access::doubts;
use serde_json::{Value, json};

use crate::rig::*;

fn settings() -> Setup {
    Setup::new().with_rules().edit("[broker]", ACCOUNTS)
}

async fn link(world: &Instance, claims: Value, body: Value) -> Answer {
    let claims = merged(json!({"groups": ["platform"], "acr": "mfa"}), &claims);
    let body = merged(json!({"agency": "ops", "account": "prod"}), &body);
    world.api("/federation/url", "console", claims, body).await
}

/// The session's name and length, as Huawei was last asked for them.
fn assumed(world: &World) -> (Value, Value) {
    let body: Value =
        serde_json::from_slice(&world.wire.take("/securitytokens").pop().unwrap().body).unwrap();
    let role = &body["auth"]["identity"]["assume_role"];
    (
        role["session_user"]["name"].clone(),
        role["duration_seconds"].clone(),
    )
}

#[test]
fn a_doubtful_rule_does_not_load_and_the_error_names_its_key() {
    settings().settings().unwrap();
    let who = "[access.prod-admin]\ngroups = [\"platform\"]";
    for (from, to, key) in [
        (who, "[access.prod-admin]", "access.prod-admin.groups"),
        (
            who,
            "[access.prod-admin]\ngroups = []",
            "access.prod-admin.groups",
        ),
        (
            who,
            "[access.prod-admin]\nusers = [\"*\"]",
            "access.prod-admin.users",
        ),
        ("access.prod-admin", "access.\"prod admin\"", "prod admin"),
        (
            "[\"ops\"]\naccounts = [\"prod\"]",
            "[]\naccounts = [\"prod\"]",
            "access.prod-admin.agencies",
        ),
        (
            "[\"ops\"]\naccounts = [\"prod\"]",
            "[\"*\"]\naccounts = [\"prod\"]",
            "access.prod-admin.agencies",
        ),
        ("accounts = [\"prod\"]", "accounts = [\"prd\"]", "prd"),
        (
            "accounts = [\"prod\"]",
            "accounts = [\"tag:prod\"]",
            "tag:prod",
        ),
        (
            "accounts = [\"prod\"]",
            "accounts = []",
            "access.prod-admin.accounts",
        ),
        (
            "accounts = [\"prod\"]",
            "account = [\"prod\"]",
            "access.prod-admin.account",
        ),
        (
            "max_seconds = 3600",
            "max_seconds = 899",
            "access.prod-admin.max_seconds",
        ),
        (
            "max_seconds = 3600",
            "until = 2027-01-05T18:00:00",
            "access.prod-admin.until",
        ),
        (
            "max_seconds = 3600",
            "until = \"soon\"",
            "access.prod-admin.until",
        ),
        (
            "require_acr = [\"mfa\"]",
            "require_acr = []",
            "access.prod-admin.require_acr",
        ),
        (
            "\"test0id\"",
            "\"prod0id\"",
            "broker.accounts.test.account_id",
        ),
        (
            "\"test0id\"",
            "\"PROD0ID\"",
            "broker.accounts.test.account_id",
        ),
        (
            "\"test0id\"",
            "\"test0id\"\nlabel = \"live  <b>\"",
            "broker.accounts.test.label",
        ),
        (
            "\"test0id\"",
            "\"test0id\"\ntags = [\"own\"]",
            "broker.accounts.test.tags",
        ),
        (
            "[meeting]",
            "[iam]\nsetup_agency = \"ops\"\n[meeting]",
            "iam.setup_agency",
        ),
    ] {
        let error = settings()
            .edit(from, to)
            .settings()
            .expect_err(to)
            .to_string();
        assert!(error.contains(key), "{to}: {error}");
    }
}

#[test]
fn rules_need_the_table_that_turns_the_match_by_name_off() {
    let rule = "[access.all]\ngroups = [\"*\"]\nagencies = [\"ops\"]";
    let load = |broker: &str| {
        Setup::new()
            .edit("[broker]", &format!("{broker}\n{rule}"))
            .settings()
    };
    load("[broker]\nagencies = {}").unwrap();
    assert!(
        load("[broker]")
            .unwrap_err()
            .to_string()
            .contains("broker.agencies")
    );
    assert!(load("").unwrap_err().to_string().contains("access"));
}

#[tokio::test]
async fn the_setup_agency_is_not_opened_by_a_group_of_its_name() {
    let world = World::new().await;
    let (claims, own) = (json!({"groups": ["ops"]}), json!({"account": null}));
    link(&world, claims.clone(), own.clone()).await.ok();
    link(&world.instance_with("iam.setup_agency", "ops"), claims, own)
        .await
        .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn a_rule_is_met_whole_or_gives_nothing() {
    let short = "[access.quick]\nusers = [\"alice\"]\nagencies = [\"ops\"]\naccounts = \
                 [\"prod\"]\nmax_seconds = 900\n[meeting]";
    let world = World::with_accounts(Setup::new().with_rules().edit("[meeting]", short)).await;
    let hour = json!({"duration_seconds": 3600});
    assert_eq!(
        link(&world, json!({}), hour.clone()).await.ok().log[0]["rule"],
        "prod-admin"
    );
    let refusal = link(&world, json!({}), json!({"duration_seconds": 3601})).await;
    assert!(refusal.refused(BadDuration).contains("3600") && refusal.body.contains("3600"));

    let weak = json!({"acr": "password"});
    assert!(
        link(&world, weak.clone(), hour)
            .await
            .refused(BadDuration)
            .contains("900")
    );
    assert_eq!(
        link(&world, weak, json!({})).await.ok().log[0]["rule"],
        "quick"
    );
    link(&world, json!({"acr": "password", "sub": "bob"}), json!({}))
        .await
        .refused(NotPermitted);
    link(
        &world,
        json!({"groups": ["alice"], "sub": "platform"}),
        json!({}),
    )
    .await
    .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn the_usual_length_is_lowered_and_nothing_outlives_the_rule() {
    let world = World::with_accounts(
        Setup::new()
            .with_rules()
            .set("broker.duration_seconds", "7200"),
    )
    .await;
    link(&world, json!({}), json!({})).await.ok();
    assert_eq!(assumed(&world).1, 3600);
    link(
        &world.instance_with("broker.max_seconds", "1800"),
        json!({}),
        json!({"account": "test"}),
    )
    .await
    .ok();
    assert_eq!(assumed(&world).1, 1800);

    let until = Timestamp(world.now().0 + 2000);
    let ending = world.instance_with("access.sandbox.until", &until.to_string());
    for wait in [0, 1099] {
        world.advance(wait);
        let answer = link(&ending, json!({}), json!({"account": "test"})).await;
        assert!(Timestamp::parse(answer.json()["expires_at"].as_str().unwrap()).unwrap() <= until);
    }
    world.advance(1);
    link(&ending, json!({}), json!({"account": "test"}))
        .await
        .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn the_list_keeps_apart_what_needs_a_stronger_sign_in() {
    let world = World::with_accounts(Setup::new().with_rules()).await;
    let list = async |acr| {
        world
            .api(
                "/federation/agencies",
                "console",
                json!({"groups": ["platform"], "acr": acr}),
                Value::Null,
            )
            .await
            .json()
    };
    let (weak, strong) = (list("password").await, list("mfa").await);
    assert_eq!(
        weak["accounts"],
        json!([{"name": "test", "label": "test", "agencies": ["ops"]}])
    );
    assert_eq!(
        weak["after_step_up"],
        json!([{"account": "prod", "agency": "ops", "acr_values": "mfa"}])
    );
    assert_eq!(
        (&strong["accounts"][0]["name"], strong.get("after_step_up")),
        (&json!("prod"), None)
    );
}

#[tokio::test]
async fn a_grants_line_says_who_what_why_and_how_long() {
    let setup = Setup::new()
        .with_rules()
        .set("broker.session_name_claim", "email");
    let world = World::with_accounts(setup.edit(
        "[meeting]",
        "[log]\nclaims = [\"email\", \"act.sub\", \"rule\"]\n[meeting]",
    ))
    .await;
    let claims = json!({
        "email": "ann@corp.example",
        "act": {"sub": "helpdesk\n\"7"},
        "rule": "forged",
        "name": "Ann",
    });
    let answer = link(&world, claims, json!({})).await;
    let (line, name) = (&answer.ok().log[0], assumed(&world).0);
    let expected = json!({
        "user": "alice",
        "source": "login",
        "acr": "mfa",
        "rule": "prod-admin",
        "seconds": "600",
        "expires_at": Timestamp(world.now().0 + 600).to_string(),
        "session_name": name,
        "claim.email": "ann@corp.example",
        "claim.act.sub": "helpdesk\n\"7",
        "claim.name": null,
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(line[field], *value, "{field}");
    }

    let (name, plain) = (name.as_str().unwrap(), session_name("alice"));
    let hash = plain.rsplit('-').next().unwrap();
    assert!(name.starts_with("ann") && name.ends_with(hash), "{name}");
    link(
        &world,
        json!({"sub": "mallory", "email": "ann@corp.example"}),
        json!({}),
    )
    .await
    .ok();
    assert_ne!(assumed(&world).0, name);
    link(&world, json!({}), json!({})).await.ok();
    assert_eq!(assumed(&world).0, plain);
}

#[tokio::test]
async fn a_refusal_names_its_user_only_once_the_signature_has_verified() {
    let world = World::new().await;
    let claims = world.bearer_claims("console", &json!({"exp": world.now().0 - 600}));
    for (secret, user) in [
        (HANDOFF, json!("alice")),
        ("another secret of at least 32 bytes", Value::Null),
    ] {
        let token = jwt(&json!({"alg": "HS256"}), &claims, hs256(secret));
        let answer = world
            .api_with("/federation/agencies", &token, Value::Null)
            .await;
        assert_eq!((answer.status, &answer.log[0]["user"]), (401, &user));
    }
}

#[test]
fn a_looser_rule_for_the_same_people_is_doubted() {
    let doubted = |changes: &[(&str, &str)]| {
        let rule = "[access.wide]\ngroups = [\"platform\"]\nagencies = [\"ops\"]\naccounts = \
                    [\"*\"]\n[meeting]";
        let rule = changes
            .iter()
            .fold(rule.to_owned(), |rule, (from, to)| changed(&rule, from, to));
        let settings = settings().edit("[meeting]", &rule).settings().unwrap();
        let found = doubts(settings.broker.as_ref().unwrap(), Timestamp(0));
        found
            .into_iter()
            .map(|(rule, problem)| format!("{rule} {problem}"))
            .collect::<String>()
    };
    assert!(
        ["prod-admin", "require_acr", "wide", "prod/ops"]
            .iter()
            .all(|word| doubted(&[]).contains(word))
    );
    assert!(doubted(&[("platform", "*")]).contains("require_acr"));
    assert!(
        doubted(&[
            ("[meeting]", "require_acr = [\"mfa\"]\n[meeting]"),
            ("\"*\"", "\"prod\"")
        ])
        .contains("max_seconds")
    );
    for harmless in [
        ("platform", "others"),
        ("\"ops\"", "\"read\""),
        ("\"*\"", "\"test\""),
    ] {
        assert_eq!(doubted(&[harmless]), "");
    }
    assert_eq!(
        doubted(&[
            ("[meeting]", "max_seconds = 900\n[meeting]"),
            ("\"*\"", "\"prod\"")
        ]),
        ""
    );
}

#[test]
fn an_agencys_name_is_held_to_iams_length() {
    let loads = |length| {
        let rule = format!(
            "[access.long]\ngroups = ['dba']\nagencies = ['{}']\n[meeting]",
            "a".repeat(length)
        );
        settings().edit("[meeting]", &rule).settings().is_ok()
    };
    assert_eq!([64, 65, 66].map(loads), [true, false, false]);
}

#[test]
fn a_shorter_rule_undoes_a_second_factor_that_names_no_length() {
    let doubted = |length: &str| {
        let common = "groups = [\"dba\"]\nagencies = [\"db\"]\naccounts = [\"prod\"]";
        let rules = format!(
            "[access.strict]\n{common}\nrequire_acr = \
             [\"mfa\"]\n{length}\n[access.loose]\n{common}\nmax_seconds = 900\n[meeting]"
        );
        let settings = settings().edit("[meeting]", &rules).settings().unwrap();
        doubts(settings.broker.as_ref().unwrap(), Timestamp(0)).len()
    };
    assert_eq!((doubted(""), doubted("max_seconds = 3600")), (1, 0));
}
