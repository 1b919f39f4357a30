//! Keys for CI jobs and pods, with tokens in the shapes that GitHub Actions, GitLab and Kubernetes document.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::Timestamp;
use fedbridge_shared::access::doubts;
use serde_json::{Value, json};

use crate::rig::*;

const ROUTE: &str = "/federation/credentials";
const GITHUB: &str = "https://token.actions.githubusercontent.com";
const GITLAB: &str = "https://gitlab.com";
const CLUSTER: &str = "https://kubernetes.default.svc";

const SETTINGS: &str = r#"[sources.github]
kind = "workload"
issuer = "https://token.actions.githubusercontent.com"
[sources.gitlab]
kind = "workload"
issuer = "https://gitlab.com"
[sources.cluster]
kind = "workload"
issuer = "https://kubernetes.default.svc"
jwks_url = "https://cluster.test/keys"
[access.deploy]
source = "github"
claims = { repository_id = "4211", ref = "refs/heads/main" }
agencies = ["ops"]
accounts = ["prod"]
max_seconds = 1800
[access.pipeline]
source = "gitlab"
claims = { project_id = "20", ref = "main", ref_type = "branch" }
agencies = ["ops"]
accounts = ["prod"]
[access.pod]
source = "cluster"
claims = { sub = "system:serviceaccount:pay:backup" }
agencies = ["ops"]
accounts = ["prod"]
[access.everyone]
groups = ["*"]
agencies = ["ops"]
accounts = ["test"]
[meeting]"#;

fn setup() -> Setup {
    Setup::new()
        .edit("[meeting]", SETTINGS)
        .set("broker.credentials", "true")
}

fn key_of(issuer: &str) -> Rsa {
    match issuer {
        GITHUB => Rsa::Provider,
        GITLAB => Rsa::Stranger,
        _ => Rsa::Ours,
    }
}

async fn start(setup: Setup) -> World {
    let world = World::with_accounts(setup).await;
    let keys = |issuer| json!({"keys": [key_of(issuer).jwk("k")]});
    for issuer in [GITHUB, GITLAB] {
        let document = json!({"issuer": issuer, "jwks_uri": format!("{issuer}/keys")});
        world.wire.serve_json(
            &format!("{issuer}/.well-known/openid-configuration"),
            document,
        );
        world
            .wire
            .serve_json(&format!("{issuer}/keys"), keys(issuer));
    }
    world
        .wire
        .serve_json("https://cluster.test/keys", keys(CLUSTER));
    world
}

fn claims(world: &Instance, issuer: &str, changes: &Value) -> Value {
    let own = match issuer {
        GITHUB => json!({
            "sub": "repo:acme/pay:ref:refs/heads/main",
            "repository": "acme/pay",
            "repository_id": "4211",
            "repository_owner": "acme",
            "ref": "refs/heads/main",
            "event_name": "push",
            "run_id": "9001",
        }),
        GITLAB => json!({
            "sub": "project_path:acme/pay:ref_type:branch:ref:main",
            "project_path": "acme/pay",
            "project_id": "20",
            "ref": "main",
            "ref_type": "branch",
            "pipeline_id": "574",
            "job_id": "302",
        }),
        _ => json!({
            "sub": "system:serviceaccount:pay:backup",
            "aud": [URL],
            "kubernetes.io": {"namespace": "pay", "pod": {"name": "backup-7"}},
        }),
    };
    let now = world.now().0;
    let usual = json!({"iss": issuer, "aud": URL, "iat": now, "nbf": now - 5, "exp": now + 3600});
    merged(merged(usual, &own), changes)
}

async fn keys(world: &Instance, issuer: &str, changes: Value, body: Value) -> Answer {
    let token = key_of(issuer).jwt("k", &claims(world, issuer, &changes));
    world
        .api_with(
            ROUTE,
            &token,
            merged(json!({"account": "prod", "agency": "ops"}), &body),
        )
        .await
}

#[tokio::test]
async fn each_platforms_job_gets_keys_and_the_log_names_its_run() {
    let world = start(setup().set("broker.require_acr", "mfa")).await;
    for (issuer, source, rule, named) in [
        (GITHUB, "github", "deploy", ["acme/pay", "9001"]),
        (GITLAB, "gitlab", "pipeline", ["acme/pay", "574"]),
        (CLUSTER, "cluster", "pod", ["pay", "backup-7"]),
    ] {
        let answer = keys(&world, issuer, json!({}), json!({})).await;
        assert!(answer.json()["securitytoken"].is_string());
        assert_eq!(answer.json()["account_id"], "prod0id");
        let line = answer.log.last().unwrap();
        assert_eq!([&line["source"], &line["rule"]], [source, rule]);
        assert!(
            line["user"]
                .as_str()
                .unwrap()
                .starts_with(&format!("{source}/"))
        );
        assert!(
            named
                .iter()
                .all(|value| line.to_string().contains(&format!(":\"{value}\""))),
            "{line}"
        );
    }
}

#[tokio::test]
async fn another_repository_fork_branch_or_pod_is_refused_and_the_log_names_the_claim() {
    let world = start(setup()).await;
    for (issuer, claim, value) in [
        (GITHUB, "repository_id", json!("4212")),
        (GITHUB, "repository_id", json!(["4211"])),
        (GITHUB, "repository_id", json!("4211 ")),
        (GITHUB, "repository_id", Value::Null),
        (GITHUB, "ref", json!("refs/heads/main-2")),
        (GITHUB, "ref", json!("refs/heads/Main")),
        (GITHUB, "ref", json!("refs/pull/7/merge")),
        (GITHUB, "event_name", json!("pull_request_target")),
        (GITHUB, "event_name", json!("issue_comment")),
        (GITHUB, "event_name", json!("workflow_run")),
        (GITLAB, "project_id", json!("21")),
        (GITLAB, "ref", json!("feature")),
        (GITLAB, "ref_type", json!("tag")),
        (CLUSTER, "sub", json!("system:serviceaccount:lab:backup")),
    ] {
        let answer = keys(&world, issuer, json!({claim: value}), json!({})).await;
        assert!(
            answer.refused(AgencyNotPermitted).contains(claim),
            "{claim}"
        );
    }
    assert!(world.wire.take("/securitytokens").is_empty());
}

#[tokio::test]
async fn a_token_must_be_its_platforms_for_us_and_for_now() {
    let world = start(setup()).await;
    let now = world.now().0;
    for changes in [
        json!({"aud": "https://github.com/acme"}),
        json!({"aud": [URL, "https://other.test"]}),
        json!({"iss": "https://token.actions.githubusercontent.com/acme"}),
        json!({"iss": GITLAB}),
        json!({"exp": now - 600}),
        json!({"nbf": now + 600}),
        json!({"exp": now + 2 * DAY}),
        json!({"nonce": "n"}),
        json!({"sub": null}),
    ] {
        let answer = keys(&world, GITHUB, changes.clone(), json!({})).await;
        assert_eq!(answer.status, 401, "{changes}");
    }
    keys(&world, GITHUB, json!({"sub": "repo:acme/pay "}), json!({}))
        .await
        .refused(BadUser);
    // GitLab vouches for all of GitHub's claims.
    let borrowed = claims(&world, GITHUB, &json!({"iss": GITLAB}));
    keys(&world, GITLAB, borrowed, json!({}))
        .await
        .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn workloads_and_people_never_stand_for_each_other() {
    let world = start(setup()).await;
    let as_a_person = json!({"scope": "meeting console token", "groups": ["staff", "ops", "sre"]});
    let token = Rsa::Provider.jwt("k", &claims(&world, GITHUB, &as_a_person));
    for (path, _, body) in json_routes() {
        world.api_with(path, &token, body).await.refused(BadToken);
    }
    let started = world.get("/federation/login?agency=ops").await.started();
    world
        .come_back(&started, &[("token", &token)])
        .await
        .refused(BadToken);
    let body = json!({"login": token, "want": "choices"}).to_string();
    world
        .request("POST", "/federation/terminal", &[], body)
        .await
        .refused(BadTicket);

    keys(&world, GITHUB, as_a_person.clone(), json!({}))
        .await
        .ok();
    for account in [json!("test"), Value::Null] {
        keys(
            &world,
            GITHUB,
            as_a_person.clone(),
            json!({"account": account}),
        )
        .await
        .refused(AgencyNotPermitted);
    }
    let (person, body) = (
        json!({"repository_id": "4211", "ref": "refs/heads/main"}),
        json!({"account": "prod", "agency": "ops"}),
    );
    world
        .api(ROUTE, "console", person.clone(), body.clone())
        .await
        .refused(BadToken);
    world
        .api("/federation/url", "console", person, body)
        .await
        .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn a_rule_for_a_user_is_never_a_workloads_though_the_ids_are_equal() {
    let world = start(setup()).await;
    let answer = keys(&world, GITHUB, json!({}), json!({})).await;
    let id = &answer.ok().log.last().unwrap()["user"];
    let rule =
        format!("[access.one]\nusers = [{id}]\nagencies = ['ops']\naccounts = ['test']\n[meeting]");
    let named = world.instance_edited("[meeting]", &rule);
    keys(&named, GITHUB, json!({}), json!({"account": "test"}))
        .await
        .refused(AgencyNotPermitted);
}

#[tokio::test]
async fn the_rules_limit_and_the_brokers_switch_bind_a_workload() {
    let world = start(setup()).await;
    keys(&world, GITHUB, json!({}), json!({"duration_seconds": 1800}))
        .await
        .ok();
    keys(&world, GITHUB, json!({}), json!({"duration_seconds": 1801}))
        .await
        .refused(BadDuration);
    let off = world.instance_with("broker.credentials", "false");
    keys(&off, GITHUB, json!({}), json!({}))
        .await
        .refused(NotFound);
    world.wire.block("gitlab.com");
    keys(&world, GITLAB, json!({}), json!({}))
        .await
        .refused(LoginUnavailable);
    keys(&world, CLUSTER, json!({}), json!({})).await.ok();
}

#[tokio::test]
async fn two_clusters_with_one_issuer_are_told_apart_by_their_keys() {
    let second = format!(
        "[sources.lab]\nkind = \"workload\"\nissuer = \"{CLUSTER}\"\njwks_url = \
         \"{GITLAB}/keys\"\n[meeting]"
    );
    let world = start(setup().edit("[meeting]", &second)).await;
    keys(&world, CLUSTER, json!({}), json!({})).await.ok();
    let same = claims(&world, CLUSTER, &json!({}));
    let answer = keys(&world, GITLAB, same, json!({})).await;
    answer.refused(AgencyNotPermitted);
    assert_eq!(answer.log.last().unwrap()["source"], "lab");

    // The second's keys do not fit, and the first's cannot be had.
    world.wire.block("cluster.test");
    keys(&world.another_instance(), CLUSTER, json!({}), json!({}))
        .await
        .refused(LoginUnavailable);
    let twin = second.replace(GITLAB, "https://cluster.test");
    let settings = setup()
        .edit("[broker]", ACCOUNTS)
        .edit("[meeting]", &twin)
        .settings();
    assert!(
        settings
            .unwrap_err()
            .to_string()
            .contains("sources.lab.issuer")
    );
}

#[test]
fn a_limit_is_undone_only_by_a_rule_for_all_the_same_workloads() {
    for (source, claims, is_undone) in [
        ("github", "repository_id = '4211'", true),
        ("github", "repository_id = '4212'", false),
        (
            "github",
            "repository_id = '4211', environment = 'prod'",
            false,
        ),
        ("cluster", "repository_id = '4211'", false),
    ] {
        let rule = format!(
            "[access.wide]\nsource = '{source}'\nclaims = {{ {claims} }}\nagencies = \
             ['ops']\naccounts = ['prod']\n[meeting]"
        );
        let setup = setup().edit("[broker]", ACCOUNTS).edit("[meeting]", &rule);
        let broker = setup.settings().unwrap().broker.unwrap();
        assert_eq!(
            doubts(&broker, Timestamp(0)).len(),
            usize::from(is_undone),
            "{source} {claims}"
        );
    }
}

#[test]
fn a_rule_that_could_let_strangers_in_does_not_load() {
    let setup = || setup().edit("[broker]", ACCOUNTS);
    setup().settings().unwrap();
    for (sub, loads) in [
        ("repo:acme/pay:environment:prod", true),
        ("environment:prod", false),
        ("environment:repo", false),
    ] {
        let by_sub = setup().edit("repository_id = \"4211\"", &format!("sub = \"{sub}\""));
        assert_eq!(by_sub.settings().is_ok(), loads, "{sub}");
    }
    let pod = "claims = { sub = \"system:serviceaccount:pay:backup\" }";
    for (from, to, key) in [
        ("repository_id = \"4211\", ", "", "access.deploy.claims"),
        ("project_id = \"20\", ", "", "access.pipeline.claims"),
        ("refs/heads/main", "refs/heads/*", "access.deploy.claims"),
        (pod, "", "access.pod.claims"),
        (
            pod,
            "claims = { aud = \"https://sso.test\" }",
            "access.pod.claims",
        ),
        (
            "source = \"cluster\"",
            "groups = [\"staff\"]",
            "access.pod.claims",
        ),
        (
            "source = \"cluster\"",
            "source = \"login\"",
            "access.pod.source",
        ),
        (
            "max_seconds = 1800",
            "groups = [\"staff\"]",
            "access.deploy.groups",
        ),
        (
            "max_seconds = 1800",
            "require_acr = [\"mfa\"]",
            "access.deploy.require_acr",
        ),
        (CLUSTER, SHOP, "sources.cluster.issuer"),
    ] {
        let error = setup()
            .edit(from, to)
            .settings()
            .expect_err(key)
            .to_string();
        assert!(error.contains(key), "{key}: {error}");
    }
}
