//! No source speaks for another. Both sites here say exactly the same of their `alice`.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::crypto::sha256;
use fedbridge_protocol::text::base64url;
use serde_json::{Value, json};

use super::rig::*;
use crate::rig::*;

const VERIFIER: &str = "a-verifier-that-only-the-terminal-knows-0123456789";
const VISITORS: &str = "visitors = [\"*\"]";

/// Each link by which a browser can begin, without its `source`.
fn ways_in(world: &World) -> Vec<String> {
    let terminal = format!(
        "port=5000&state=s&code_challenge={}",
        base64url(sha256(VERIFIER))
    );
    vec![
        world.authn("wiki").target(),
        "/saml/wiki/start?".into(),
        "/saml/staff/start?".into(),
        "/federation/login?agency=ops".into(),
        "/federation/login?choose=1".into(),
        format!("/federation/credentials/authorize?agency=ops&{terminal}"),
        format!("/federation/token/authorize?app=staff&{terminal}"),
    ]
}

/// The agency `ops` and the apps are for the group `staff`.
fn setup() -> Setup {
    with(GUESTS).edit(
        "[broker]",
        "[broker]\ncredentials = true\nagencies = { ops = [\"staff\"] }",
    )
}

fn for_guests(setup: Setup) -> Setup {
    setup.edit(VISITORS, "staff = [\"*\"]")
}

async fn leave(world: &Instance, link: &str, source: &str) -> Started {
    world
        .get(&format!("{link}&source={source}"))
        .await
        .started()
}

/// Whether the guest gets in by each way, where the first source's user with the same claims does.
async fn guest_gets_in(setup: Setup, claims: Value) -> Vec<bool> {
    let world = setup.start().await;
    let mut outcomes = Vec::new();
    for (own, guests) in ways_in(&world).iter().zip(ways_in(&world)) {
        let answer = world
            .finish(&leave(&world, own, "login").await, claims.clone())
            .await;
        assert!(answer.status < 400 && answer.log.iter().all(|line| line["event"] != "refusal"));
        let answer = world
            .finish_as_guest(&leave(&world, &guests, "guests").await, claims.clone())
            .await;
        for line in &answer.log {
            assert_eq!([&line["user"], &line["source"]], ["guests/alice", "guests"]);
        }
        // A stronger sign-in is asked for at the guest's own site.
        let is_sent_back = answer
            .header("location")
            .is_some_and(|url| url.starts_with(OTHER));
        outcomes.push(!is_sent_back && answer.log.iter().all(|line| line["event"] != "refusal"));
    }
    outcomes
}

#[tokio::test]
async fn a_group_counts_only_through_the_sources_table() {
    assert_eq!(guest_gets_in(setup(), json!({})).await, [false; 7]);
    let mapped = |theirs| setup().edit(VISITORS, &format!("staff = [\"{theirs}\"]"));
    assert_eq!(guest_gets_in(mapped("owners"), json!({})).await, [false; 7]);
    assert_eq!(guest_gets_in(mapped("billing"), json!({})).await, [true; 7]);
}

#[tokio::test]
async fn everyone_means_the_first_sources_users() {
    let open = |list: &str| {
        let text = |text: &str| text.replace("[\"staff\"]", list).into_bytes();
        setup().save("fedbridge.toml", text)
    };
    assert_eq!(guest_gets_in(open("['*']"), json!({})).await, [false; 7]);
    assert_eq!(
        guest_gets_in(open("['*', 'visitors']"), json!({"groups": []})).await,
        [true; 7]
    );
    let world = setup().start().await;
    let started = leave(&world, &world.authn("partner").target(), "guests").await;
    world
        .finish_as_guest(&started, json!({}))
        .await
        .refused(NotPermitted);
}

#[tokio::test]
async fn an_acr_counts_only_where_the_source_names_it() {
    let strict = || {
        let setup = for_guests(setup()).set("broker.require_acr", "mfa");
        setup
            .set("apps.wiki.require_acr", "mfa")
            .set("apps.staff.require_acr", "mfa")
    };
    assert_eq!(
        guest_gets_in(strict(), json!({"acr": "mfa"})).await,
        [false; 7]
    );
    let named = strict().edit(
        "[sources.guests]",
        "[sources.guests]\nclaims = { acr = 'acr' }",
    );
    assert_eq!(guest_gets_in(named, json!({"acr": "mfa"})).await, [true; 7]);
}

#[tokio::test]
async fn a_rule_for_one_user_is_for_that_sources_user() {
    for (user, admits) in [("alice", [true, false]), ("guests/alice", [false, true])] {
        let rule = format!(
            "[broker]\nagencies = {{}}\n[access.one]\nusers = ['{user}']\nagencies = ['ops']"
        );
        let world = with(GUESTS).edit("[broker]", &rule).start().await;
        let link = "/federation/login?agency=ops";
        let own = world
            .finish(&leave(&world, link, "login").await, json!({}))
            .await;
        let guest = world
            .finish_as_guest(&leave(&world, link, "guests").await, json!({}))
            .await;
        assert_eq!([own.status < 400, guest.status < 400], admits);
        // No page asks, since only one source could lead in.
        assert_eq!(
            world.get(link).await.location().starts_with(OTHER),
            admits[1]
        );
    }
}

#[tokio::test]
async fn the_same_id_is_another_user_to_every_service() {
    let setup = for_guests(setup()).set("apps.partner.groups", "staff");
    let world = setup.set("apps.wiki.name_id", "persistent").start().await;
    for (app, attribute) in [("wiki", ""), ("staff", "UserName"), ("partner", "xUserId")] {
        let own = world
            .finish(
                &leave(&world, &world.authn(app).target(), "login").await,
                json!({}),
            )
            .await;
        let guest = world
            .finish_as_guest(
                &leave(&world, &world.authn(app).target(), "guests").await,
                json!({}),
            )
            .await;
        let name = |answer: Answer| match attribute {
            "" => find(&answer.assertion(), "NameID").text().to_string(),
            _ => attributes(&answer.assertion())[attribute][0]
                .as_str()
                .unwrap()
                .to_owned(),
        };
        assert_ne!(name(own), name(guest));
    }
}

#[tokio::test]
async fn the_first_source_and_bearer_tokens_cannot_use_anothers_prefix() {
    let world = setup().start().await;
    for (id, is_refused) in [
        ("guests/alice", true),
        ("Guests/alice", true),
        ("guest/alice", false),
    ] {
        let mut answers = Vec::new();
        for link in ways_in(&world) {
            answers.push(
                world
                    .finish(&leave(&world, &link, "login").await, json!({"sub": id}))
                    .await,
            );
        }
        for (path, scope, body) in json_routes() {
            answers.push(world.api(path, scope, json!({"sub": id}), body).await);
        }
        for answer in answers {
            let is_bad_user = answer
                .log
                .iter()
                .any(|line| line["code"] == "bad_user" && line["user"].is_null());
            assert_eq!(is_bad_user, is_refused, "{:?}", answer.log);
        }
    }
}

#[tokio::test]
async fn a_source_gives_only_its_domains_addresses_a_name_and_the_claims_that_it_names() {
    let attributes_of = async |lines: &str, address: Value| {
        let setup =
            for_guests(setup()).edit("[sources.guests]", &format!("[sources.guests]\n{lines}"));
        let mapped = "mail = \"email\", id = 'sub', cn = 'name', role = 'role', old = 'workEmail'";
        let world = setup
            .edit("mail = \"email\", memberOf = \"groups\"", mapped)
            .start()
            .await;
        let claims = json!({
            "email": address,
            "workEmail": "boss@corp.example",
            "name": "Alice",
            "role": "admin",
            "job": "temp",
        });
        let started = leave(&world, "/saml/wiki/start?", "guests").await;
        attributes(&world.finish_as_guest(&started, claims).await.assertion())
    };
    let plain = json!({"id": ["guests/alice"], "cn": ["Alice"]});
    let (domains, own) = (
        "email_domains = ['other.example']",
        json!("alice@Other.example"),
    );
    assert_eq!(attributes_of("", own.clone()).await, plain);
    assert_eq!(
        attributes_of(domains, own.clone()).await,
        merged(plain.clone(), &json!({"mail": [own]}))
    );
    for foreign in [
        json!("boss@corp.example"),
        json!("alice@sub.other.example"),
        json!("boss@corp.example@other.example"),
        json!("boss@corp.example, alice@other.example"),
        json!(["alice@other.example", "boss@corp.example"]),
    ] {
        assert_eq!(attributes_of(domains, foreign).await, plain);
    }
    let named = format!("{domains}\nclaims = {{ role = 'job', workEmail = 'workEmail' }}");
    assert_eq!(
        attributes_of(&named, Value::Null).await,
        merged(plain, &json!({"role": ["temp"]}))
    );
}

#[tokio::test]
async fn a_name_id_without_the_prefix_needs_the_source_listed_in_the_app() {
    let base = || for_guests(setup()).set("sources.guests.email_domains", "corp.example");
    let claims = json!({"email": "boss@corp.example", "name": "boss"});
    let by_address = || base().set("apps.wiki.name_id", "email");
    let by_claim = || {
        base()
            .set("apps.wiki.name_id", "unspecified")
            .set("apps.wiki.name_id_claim", "name")
    };
    for setup in [&by_address as &dyn Fn() -> Setup, &by_claim] {
        let world = setup().start().await;
        let started = leave(&world, "/saml/wiki/start?", "guests").await;
        assert!(
            world
                .finish_as_guest(&started, claims.clone())
                .await
                .refused(NotPermitted)
                .contains("`sources`")
        );
        let listed = world.instance_with("apps.wiki.sources", "guests");
        listed
            .finish_as_guest(&started, claims.clone())
            .await
            .assertion();
    }
    // The request may choose the format too.
    let world = base().start().await;
    let policy = "<p:NameIDPolicy \
                  Format=\"urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress\"></p:\
                  NameIDPolicy>";
    let started = leave(
        &world,
        &world.authn("wiki").child(policy).target(),
        "guests",
    )
    .await;
    world
        .finish_as_guest(&started, claims.clone())
        .await
        .declined("InvalidNameIDPolicy");
    let started = leave(&world, "/saml/wiki/start?", "guests").await;
    let unlisted = world.instance_with("apps.wiki.sources", "login");
    unlisted
        .finish_as_guest(&started, claims.clone())
        .await
        .refused(NotPermitted);
    world.finish_as_guest(&started, claims).await.assertion();
}

#[tokio::test]
async fn one_sources_token_is_no_answer_for_another() {
    let world = for_guests(setup()).start().await;
    for link in ways_in(&world) {
        let (own, guests) = (
            leave(&world, &link, "login").await,
            leave(&world, &link, "guests").await,
        );
        for issuer in [SHOP, OTHER] {
            world
                .finish(&guests, json!({"iss": issuer}))
                .await
                .refused(BadToken);
            world
                .finish_as_guest(&own, json!({"iss": issuer}))
                .await
                .refused(BadToken);
        }
        world.finish_as_guest(&guests, json!({})).await.ok();
    }
    for (path, scope, body) in json_routes() {
        let claims = world.bearer_claims(scope, &json!({"iss": OTHER}));
        let token = jwt(
            &json!({"alg": "HS256"}),
            &claims,
            hs256(&format!("login-guests: {HANDOFF}")),
        );
        world.api_with(path, &token, body).await.refused(BadToken);
    }
}

#[tokio::test]
async fn one_sources_code_is_not_handed_to_another() {
    let provider = "[sources.idp]\nkind = 'oidc'\nissuer = 'https://other.test'\nclient_id = \
                    'c'\ngroups = { staff = '*' }\n";
    let world = with(&format!("{provider}[sources.chat]\n{}", DINGTALK.lines()))
        .start()
        .await;
    let endpoints = json!({
        "issuer": OTHER,
        "authorization_endpoint": OTHER,
        "token_endpoint": format!("{OTHER}/token"),
        "jwks_uri": OTHER,
    });
    world.wire.serve_json(
        &format!("{OTHER}/.well-known/openid-configuration"),
        endpoints,
    );
    world.wire.serve(&format!("{OTHER}/token"), |_| {
        reply(400, &json!({"error": "invalid_grant"}))
    });
    let started = leave(&world, "/saml/wiki/start?", "idp").await;
    assert_eq!(started.back, format!("{URL}/saml/post?source=idp"));
    // The provider has sent the browser on to another source with our state, and that one answers.
    let plain = Started {
        back: format!("{URL}/saml/post"),
        ..started.clone()
    };
    for (started, more, is_handed_over) in [
        (&plain, ("iss", OTHER), false),
        (&started, ("iss", SHOP), false),
        (&started, ("authCode", "c"), false),
        (&started, ("iss", OTHER), true),
    ] {
        world
            .come_back(started, &[("code", "c"), more])
            .await
            .refused(BadToken);
        assert_eq!(!world.wire.take("/token").is_empty(), is_handed_over);
    }
    let browser = world.go_to("/saml/wiki/start?source=chat").await;
    let back = world.pick(&browser, "wang");
    world
        .arrive(&browser, &format!("{back}&source=idp"))
        .await
        .refused(BadToken);
    world.arrive(&browser, &back).await.assertion();
}

#[tokio::test]
async fn a_sealed_user_has_only_what_their_source_may_say_today() {
    let world = for_guests(setup()).start().await;
    let links = ways_in(&world);
    let next_step = async |link: &str| {
        let started = leave(&world, link, "guests").await;
        let page = world.finish_as_guest(&started, json!({})).await;
        Started {
            state: page.form().1["state"].clone(),
            ..started
        }
    };
    let portal = next_step(&links[4]).await;
    let allowed = world.come_back(&next_step(&links[5]).await, &[]).await;
    let body = json!({"code": query_of(allowed.location())["code"], "code_verifier": VERIFIER})
        .to_string();
    let unmapped = world.instance_edited("staff = [\"*\"]", VISITORS);
    let renamed = world.instance_edited("[sources.guests]", "[sources.others]");
    for (instance, status) in [(&unmapped, 403), (&renamed, 403), (&*world, 200)] {
        let chosen = instance.come_back(&portal, &[("agency", "ops")]).await;
        let keys = instance
            .request("POST", "/federation/credentials/redeem", &[], body.clone())
            .await;
        assert_eq!(
            [chosen.status == 403, keys.status == 403],
            [status == 403; 2]
        );
    }
}

#[tokio::test]
async fn a_sealed_user_is_refused_once_a_new_source_has_their_ids_prefix() {
    let world = setup().start().await;
    let started = leave(&world, "/federation/login?choose=1", "login").await;
    let page = world.finish(&started, json!({"sub": "others/alice"})).await;
    let portal = Started {
        state: page.form().1["state"].clone(),
        ..started
    };
    let renamed = world.instance_edited("[sources.guests]", "[sources.others]");
    renamed
        .come_back(&portal, &[("agency", "ops")])
        .await
        .refused(NotPermitted);
    world
        .come_back(&portal, &[("agency", "ops")])
        .await
        .location();
}

#[tokio::test]
async fn a_source_that_is_down_or_lacks_its_secret_stops_no_other() {
    let setup = FEISHU
        .setup()
        .set("login.jwks_url", "https://shop.test/jwks");
    let world = setup.start().await;
    world.wire.block(SHOP);
    world
        .chat_sign_in("/saml/wiki/start?source=chat", "wang")
        .await
        .assertion();
    assert!(world.wire.take(SHOP).is_empty());

    let world = FEISHU.setup().start().await;
    world.wire.rule(|request| match request.url.as_str() {
        url if url.contains("feishu") || url.contains("login-chat") => Fate::Unreachable,
        _ => Fate::Normal,
    });
    world
        .chat_sign_in("/saml/wiki/start?source=chat", "wang")
        .await
        .refused(SecretStoreUnavailable);
    world
        .finish(
            &leave(&world, "/saml/wiki/start?", "login").await,
            json!({}),
        )
        .await
        .assertion();
}

#[test]
fn two_sources_cannot_share_an_issuer_and_its_keys() {
    let (issuer, keys) = (format!("issuer = \"{OTHER}\""), "https://shop.test/keys");
    let shared = format!("issuer = \"{SHOP}\"");
    for (guests, loads) in [
        (format!("{issuer}\njwks_url = \"{keys}\""), true),
        (shared.clone(), true),
        (format!("{shared}\njwks_url = \"{keys}\""), false),
    ] {
        let settings = setup()
            .edit(&issuer, &guests)
            .set("login.jwks_url", keys)
            .settings();
        let problem = settings.err().map(|error| error.to_string());
        assert_eq!(problem.is_none(), loads, "{guests}");
        assert!(problem.is_none_or(|problem| problem.contains("sources.guests.issuer")));
    }
}

#[tokio::test]
async fn a_bearer_token_is_no_way_around_a_sources_limits() {
    let bearer = |issuer: &str| {
        setup()
            .set("bearer.issuer", issuer)
            .set("bearer.jwks_url", "https://other.test/keys")
    };
    assert!(bearer("https://third.test").settings().is_ok());
    assert!(
        bearer(OTHER)
            .settings()
            .unwrap_err()
            .to_string()
            .contains("[sources.guests]")
    );
    // The site's secret signs under another issuer's name.
    for (theirs, gives) in [("staff", true), ("other", false)] {
        let world = setup()
            .edit(
                "[login]",
                &format!("[login]\ngroups = {{ staff = ['{theirs}'] }}"),
            )
            .set("bearer.issuer", "https://third.test")
            .start()
            .await;
        let claims = json!({"iss": "https://third.test", "groups": ["staff"]});
        let answer = world
            .api(
                "/federation/url",
                "console",
                claims,
                json!({"agency": "ops"}),
            )
            .await;
        assert_eq!(answer.status, if gives { 200 } else { 403 });
    }
}
