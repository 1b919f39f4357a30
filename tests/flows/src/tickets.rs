//! Tickets and their cookies, and what the holder of the ticket key cannot do.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::saml::{Decline, NameIdFormat, Recipient, SignIn, SignOut, Status};
use fedbridge_protocol::ticket::{GrantKey, Purpose, Sealed, Ticket, TicketKey};
use fedbridge_shared::web::Cookie;
use serde_json::json;

use crate::rig::*;

/// What a thief of `saml-login`'s key could make.
async fn forge<T: Purpose<Key = TicketKey>>(world: &World, app: &str, body: T) -> Started {
    let cookie = Cookie::new(URL);
    let state = Ticket::new(body, Some(cookie.hash()), world.now())
        .seal(
            world.ring(&Secret::Ticket).await.current().unwrap(),
            app,
            URL,
        )
        .unwrap();
    let asked = [("nonce".to_owned(), Sealed::parse(&state).unwrap().nonce())].into();
    Started {
        cookie: cookie.set().split(';').next().unwrap().into(),
        state,
        back: "https://sso.test/saml/post".into(),
        asked,
    }
}

fn wiki(url: &str) -> Recipient {
    Recipient {
        url: url.into(),
        entity_id: WIKI.into(),
        request_id: Some(format!("_{}", fedbridge_protocol::crypto::random_id())),
        relay_state: None,
    }
}

fn sign_in(to: Recipient) -> SignIn {
    SignIn {
        to,
        forced: false,
        passive: false,
        format: NameIdFormat::Transient,
        context: None,
        subject: None,
        service: None,
    }
}

#[tokio::test]
async fn a_ticket_altered_anywhere_is_refused() {
    let world = World::new().await;
    let started = world.begin("partner").await;
    let mut states = vec![
        changed(&started.state, ".partner.", ".staff."),
        changed(&started.state, "login.", "status."),
        "x".into(),
        format!("{}A", started.state),
    ];
    for at in (0..started.state.len()).step_by(7) {
        let mut bytes = started.state.clone().into_bytes();
        bytes[at] = if bytes[at] == b'a' { b'b' } else { b'a' };
        states.push(String::from_utf8(bytes).unwrap());
    }
    for state in states {
        world
            .finish(
                &Started {
                    state,
                    ..started.clone()
                },
                json!({}),
            )
            .await
            .refused(BadTicket);
    }
    world.finish(&started, json!({})).await.assertion();
}

#[tokio::test]
async fn a_ticket_lives_fifteen_minutes_and_in_one_deployment() {
    let world = World::new().await;
    let (first, second) = (world.begin("partner").await, world.begin("partner").await);
    let (ring, sealed, now) = (
        world.ring(&Secret::Ticket).await,
        Sealed::parse(&first.state).unwrap(),
        world.now(),
    );
    assert!(sealed.open::<SignIn>(&ring, URL, now - 300, 300).is_ok());
    assert_eq!(
        sealed
            .open::<SignIn>(&ring, URL, now - 301, 300)
            .unwrap_err()
            .code,
        ExpiredTicket
    );
    assert_eq!(
        sealed
            .open::<SignIn>(&ring, "https://staging.test", now, 300)
            .unwrap_err()
            .code,
        BadTicket
    );
    world.advance(899);
    world.finish(&first, json!({})).await.assertion();
    world.advance(1);
    world
        .finish(&second, json!({}))
        .await
        .refused(ExpiredTicket);
}

#[tokio::test]
async fn a_ticket_works_once_and_a_failed_attempt_does_not_use_it_up() {
    let world = World::new().await;
    for started in [
        world.begin("partner").await,
        world.get("/saml/staff/start").await.started(),
        world.get("/saml/staff/start").await.started(),
    ] {
        world
            .finish(&started, json!({"iss": "another"}))
            .await
            .refused(BadToken);
        let answer = world.finish(&started, json!({})).await;
        answer.assertion();
        let name = started.cookie.split('=').next().unwrap();
        assert_eq!(
            answer.header("set-cookie").unwrap(),
            format!("{name}=; Secure; HttpOnly; SameSite=None; Path=/; Max-Age=0")
        );
        world.finish(&started, json!({})).await.refused(Replayed);
    }
}

#[tokio::test]
async fn a_ticket_works_only_in_its_own_browser() {
    let world = World::new().await;
    let (started, other) = (world.begin("partner").await, world.begin("partner").await);
    let ((name, value), (other_name, other_value)) = (
        started.cookie.split_once('=').unwrap(),
        other.cookie.split_once('=').unwrap(),
    );
    assert_ne!(name, other_name);
    // Without the prefix, a neighbouring subdomain could have planted it.
    for cookie in [
        String::new(),
        other.cookie.clone(),
        format!("{name}={other_value}"),
        format!("{}={value}", name.trim_start_matches("__Host-")),
    ] {
        world
            .finish(
                &Started {
                    cookie,
                    ..started.clone()
                },
                json!({}),
            )
            .await
            .refused(WrongBrowser);
    }
    let cookie = format!("a=b; {}; {}", other.cookie, started.cookie);
    for tab in [other, started] {
        world
            .finish(
                &Started {
                    cookie: cookie.clone(),
                    ..tab
                },
                json!({}),
            )
            .await
            .assertion();
    }
}

#[tokio::test]
async fn on_plain_loopback_the_cookie_is_an_ordinary_one() {
    let world = Setup::new()
        .set("public_url", "http://127.0.0.1:8080")
        .start()
        .await;
    let answer = world.get("/saml/wiki/start").await;
    let cookie = answer.header("set-cookie").unwrap();
    assert!(
        cookie.starts_with("fb-")
            && cookie.ends_with("; HttpOnly; SameSite=Lax; Path=/; Max-Age=900")
            && !cookie.contains("Secure")
    );
}

#[tokio::test]
async fn the_ticket_key_sends_no_answer_anywhere_new() {
    let world = Setup::new()
        .set("apps.wiki.name_id", "transient")
        .start()
        .await;
    let good = || wiki("https://wiki.test/eu/acs");
    let finish = async |body| {
        world
            .finish(&forge(&world, "wiki", body).await, json!({}))
            .await
    };
    finish(sign_in(good())).await.assertion();
    finish(sign_in(wiki("https://evil.test/acs")))
        .await
        .refused(UnknownAcs);
    finish(sign_in(Recipient {
        entity_id: HUAWEI.into(),
        ..good()
    }))
    .await
    .refused(UnknownAcs);
    finish(sign_in(Recipient {
        request_id: Some("\u{1}".into()),
        ..good()
    }))
    .await
    .refused(BadTicket);
    finish(SignIn {
        format: NameIdFormat::Unspecified,
        ..sign_in(good())
    })
    .await
    .refused(BadTicket);
    finish(SignIn {
        service: Some("https://evil.test/".into()),
        ..sign_in(good())
    })
    .await
    .refused(BadService);

    let decline = async |to, status| {
        world
            .come_back(
                &forge(
                    &world,
                    "wiki",
                    Decline {
                        to,
                        status,
                        detail: String::new(),
                    },
                )
                .await,
                &[],
            )
            .await
    };
    decline(good(), Status::NoPassive)
        .await
        .declined("NoPassive");
    decline(good(), Status::Success).await.refused(BadTicket);
    decline(
        Recipient {
            request_id: None,
            ..good()
        },
        Status::NoPassive,
    )
    .await
    .refused(BadTicket);
    decline(wiki("https://evil.test/acs"), Status::NoPassive)
        .await
        .refused(UnknownAcs);

    let sign_out = async |url| {
        world
            .come_back(
                &forge(
                    &world,
                    "wiki",
                    SignOut {
                        to: wiki(url),
                        status: Status::Success,
                    },
                )
                .await,
                &[],
            )
            .await
    };
    sign_out("https://wiki.test/slo-done?x=1").await.location();
    sign_out("https://evil.test/").await.refused(UnknownAcs);
}

#[tokio::test]
async fn the_ticket_key_forges_no_grant() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Code(serde_json::Value);
    impl Purpose for Code {
        const NAME: &'static str = "code";
        type Key = GrantKey;
    }
    let world = World::new().await;
    let grant_id = world
        .ring(&Secret::Grant)
        .await
        .current()
        .unwrap()
        .id
        .clone();
    let redeem = async |secret| {
        let challenge =
            fedbridge_protocol::text::base64url(fedbridge_protocol::crypto::sha256("verifier"));
        let body = Code(json!({
            "challenge": challenge,
            "member": {"id": "root", "groups": ["staff"], "authenticated": world.now()},
        }));
        let mut key = world.ring(&secret).await.current().unwrap().clone();
        key.id.clone_from(&grant_id);
        let code = Ticket::new(body, None, world.now())
            .seal(&key, "staff", URL)
            .unwrap();
        world
            .request(
                "POST",
                "/federation/token/redeem",
                &[],
                json!({"code": code, "code_verifier": "verifier", "kind": "unscoped"}).to_string(),
            )
            .await
    };
    redeem(Secret::Grant).await.ok();
    redeem(Secret::Ticket).await.refused(BadTicket);
}

#[tokio::test]
async fn a_ticket_serves_one_purpose() {
    let world = World::new().await;
    let terminal = format!(
        "/federation/token/authorize?app=staff&port=5000&state=s&code_challenge={}",
        "A".repeat(43)
    );
    let flows = [
        world.begin("staff").await,
        world.get("/federation/login").await.started(),
        world.get(&terminal).await.started(),
    ];
    for (started, other) in flows
        .iter()
        .flat_map(|started| flows.iter().map(move |other| (started, other)))
    {
        let answer = world
            .finish(
                &Started {
                    back: other.back.clone(),
                    ..started.clone()
                },
                json!({}),
            )
            .await;
        if started.back == other.back {
            _ = answer.ok()
        } else {
            _ = answer.refused(BadTicket)
        }
    }
}

#[tokio::test]
async fn the_ticket_key_starts_no_sign_in_where_start_is_off() {
    for allows_start in [true, false] {
        let world = Setup::new()
            .set("apps.wiki.start", &allows_start.to_string())
            .start()
            .await;
        let to = Recipient::unsolicited(&world.runtime.settings.apps["wiki"].provider, None);
        let answer = world
            .finish(&forge(&world, "wiki", sign_in(to)).await, json!({}))
            .await;
        if allows_start {
            answer.assertion();
        } else {
            answer.refused(BadTicket);
        }
    }
}
