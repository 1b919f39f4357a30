//! Feishu, DingTalk and WeCom: only a current member gets in.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_rotate::manual;
use serde_json::{Value, json};

use super::rig::*;
use crate::rig::*;

const WIKI_LINK: &str = "/saml/wiki/start?source=chat";

fn wang(changes: &Value) -> Value {
    merged(
        json!({
            "user": "wang",
            "name": "王芳",
            "email": "wang@corp.example",
            "departments": [7],
            "groups": [77],
        }),
        changes,
    )
}

fn calls(world: &World) -> Vec<String> {
    let sent = world.wire.take("").into_iter();
    let urls = sent.map(|request| request.url.as_str().split('?').next().unwrap().to_owned());
    urls.filter(|url| !url.starts_with(HUAWEI)).collect()
}

#[tokio::test]
async fn a_member_gets_in_under_the_sources_name_with_the_groups_of_its_table() {
    for product in PRODUCTS {
        let world = product.setup().start().await;
        let answer = world.chat_sign_in(WIKI_LINK, "wang").await;
        let told = attributes(&answer.assertion());
        let (groups, mail) = match product.kind {
            "wecom" => (json!(["ops", "staff"]), Value::Null),
            _ => (
                json!(["billing", "ops", "staff"]),
                json!(["wang@corp.example"]),
            ),
        };
        assert_eq!([&told["memberOf"], &told["mail"]], [&groups, &mail]);
        let line = answer.log.last().unwrap();
        assert_eq!(
            [&line["user"], &line["source"]],
            [&format!("chat/{}", product.id), "chat"]
        );
        assert_eq!(calls(&world), product.calls);

        world.chat(
            "person",
            wang(&json!({"departments": [70], "groups": [7], "email": "wang@corp.example.org"})),
        );
        let told = attributes(&world.chat_sign_in(WIKI_LINK, "wang").await.assertion());
        assert_eq!(told, json!({"memberOf": ["staff"]}));
    }
}

#[tokio::test]
async fn whoever_is_no_current_member_is_refused_under_every_reading() {
    for product in PRODUCTS {
        let world = product.setup().start().await;
        for switches in [
            json!({}),
            json!({"strict_token_call": true}),
            json!({"failures_look_fine": true, "strict_token_call": true}),
            json!({"failures_look_fine": true}),
        ] {
            world.chat("switches", switches);
            for standing in [
                "outsider",
                "external",
                "other_company",
                "left",
                "disabled",
                "not_activated",
                "hidden",
            ] {
                world.chat("person", wang(&json!({"standing": standing})));
                let answer = world.chat_sign_in(WIKI_LINK, "wang").await;
                assert!(answer.refused(NotPermitted).starts_with("the user "));
            }
            world.chat("person", wang(&json!({})));
            world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        }
    }
}

#[tokio::test]
async fn a_fault_in_any_call_refuses() {
    for product in PRODUCTS {
        let world = product.setup().start().await;
        world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        let recorded = world.chat("calls", json!({}));
        for (url, call) in product.calls.iter().zip(recorded.as_array().unwrap()) {
            let good = &call["answer"];
            let faults = [
                (200, merged(good.clone(), &json!({"errcode": -1}))),
                (200, merged(good.clone(), &json!({"code": 1}))),
                (200, merged(good.clone(), &json!({"error": "server_error"}))),
                (500, good.clone()),
                (302, good.clone()),
                (200, json!("<html>")),
                (200, json!({})),
            ];
            for (status, body) in faults {
                world.advance(7200);
                let shown = format!("{url}: {status} {body}");
                world.wire.serve(url, move |_| reply(status, &body));
                let answer = world.chat_sign_in(WIKI_LINK, "wang").await;
                assert!([502, 403].contains(&answer.status), "{shown}");
            }
            world.wire.stop_serving(url);
            world.advance(7200);
            world.wire.block(url);
            world
                .chat_sign_in(WIKI_LINK, "wang")
                .await
                .refused(LoginUnavailable);
            world.wire.mend();
            world.advance(10);
            world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        }
    }
}

#[tokio::test]
async fn an_answer_that_lacks_or_changes_one_fact_of_membership_refuses() {
    let cases = [
        (FEISHU, 1, "/data/tenant_key", json!("2ed0simulated2")),
        (FEISHU, 1, "/data/tenant_key", Value::Null),
        (FEISHU, 3, "/data/user/union_id", json!("on_zhao")),
        (FEISHU, 3, "/data/user/status", Value::Null),
        (FEISHU, 3, "/data/user/status/is_resigned", Value::Null),
        (FEISHU, 3, "/data/user/status/is_frozen", json!("false")),
        (FEISHU, 3, "/data/user/status/is_exited", json!(true)),
        (FEISHU, 3, "/data/user/status/is_unjoin", json!(true)),
        (FEISHU, 3, "/data/user/department_ids", Value::Null),
        (FEISHU, 4, "/data/group_list", json!("g77")),
        (FEISHU, 4, "/data/has_more", json!(true)),
        (DINGTALK, 3, "/result/contact_type", Value::Null),
        (DINGTALK, 3, "/result/contact_type", json!(2)),
        (DINGTALK, 4, "/result/unionid", json!("unzhao")),
        (DINGTALK, 4, "/result/active", Value::Null),
        (WECOM, 1, "/userid", json!("")),
        (WECOM, 2, "/userid", json!("zhao")),
        (WECOM, 2, "/status", Value::Null),
        (WECOM, 2, "/status", json!(3)),
    ];
    for (product, number, field, value) in cases {
        let world = product.setup().start().await;
        world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        let mut answer = world.chat("calls", json!({}))[number]["answer"].take();
        world.wire.serve_json(product.calls[number], answer.clone());
        world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        *answer.pointer_mut(field).unwrap() = value;
        world.wire.serve_json(product.calls[number], answer);
        let status = world.chat_sign_in(WIKI_LINK, "wang").await.status;
        assert!([502, 403].contains(&status), "{} {field}", product.kind);
    }
}

#[tokio::test]
async fn a_company_that_dingtalk_names_must_be_ours() {
    let world = DINGTALK.setup().start().await;
    world.chat("switches", json!({"strict_token_call": true}));
    world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
    let granted = world.chat("calls", json!({}))[0]["answer"].take();
    world.wire.serve_json(
        DINGTALK.calls[0],
        merged(granted, &json!({"corpId": "ding0other"})),
    );
    world
        .chat_sign_in(WIKI_LINK, "wang")
        .await
        .refused(NotPermitted);
}

#[tokio::test]
async fn the_apps_token_is_kept_and_renewed_once_when_it_is_refused() {
    for product in PRODUCTS {
        let world = product.setup().start().await;
        let url = product
            .calls
            .iter()
            .rfind(|url| url.contains("token"))
            .unwrap();
        let fetches = async |status| {
            assert_eq!(world.chat_sign_in(WIKI_LINK, "wang").await.status, status);
            world.wire.take(url).len()
        };
        assert_eq!([fetches(200).await, fetches(200).await], [1, 0]);
        world.chat("end-tokens", json!({}));
        assert_eq!([fetches(200).await, fetches(200).await], [1, 0]);
        world.advance(6899);
        assert_eq!(fetches(200).await, 0);
        world.advance(1);
        assert_eq!(fetches(200).await, 1);
        let refusal = json!({"errcode": 40014, "code": 99_991_663});
        let own = if product.kind == "feishu" {
            merged(refusal, &json!({"errcode": "-"}))
        } else {
            refusal
        };
        world.wire.serve_json(product.calls.last().unwrap(), own);
        assert_eq!([fetches(502).await, fetches(502).await], [1, 0]);
    }
}

#[tokio::test]
async fn a_revoked_or_wrong_secret_stops_sign_ins_though_a_token_is_kept() {
    let secret = Secret::Source("chat".into());
    for product in PRODUCTS {
        let world = product.setup().start().await;
        world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
        manual::revoke(&world.rotator(), &secret, None)
            .await
            .unwrap();
        world.advance(300);
        world
            .chat_sign_in(WIKI_LINK, "wang")
            .await
            .refused(SecretMissing);
        world
            .store(&secret, Material::Text("a wrong/app+value".into()))
            .await;
        world.advance(300);
        let answer = world.chat_sign_in(WIKI_LINK, "wang").await;
        assert!(!answer.refused(LoginUnavailable).contains("value"));
    }
}

#[tokio::test]
async fn no_code_or_token_reaches_the_log_though_the_product_repeats_them() {
    for (product, withheld) in [
        (FEISHU, "users/"),
        (DINGTALK, "getbyunionid"),
        (WECOM, "getuserinfo"),
    ] {
        let world = product.setup().start().await;
        world.chat("switches", json!({"withheld": [withheld]}));
        let browser = world.go_to(WIKI_LINK).await;
        let back = world.pick(&browser, "wang");
        let answer = world.arrive(&browser, &back).await;
        let detail = answer.refused(LoginUnavailable);
        let said = world
            .chat("calls", json!({}))
            .as_array()
            .unwrap()
            .last()
            .unwrap()["answer"]
            .to_string();
        let token = said.split_once("t-").unwrap().1.get(..32).unwrap();
        assert!(
            detail.contains('…')
                && !detail.contains(token)
                && !detail.contains(&query_of(&back)["code"]),
            "{detail}"
        );
    }
}

#[tokio::test]
async fn a_code_works_once_and_only_in_the_browser_that_left() {
    for product in PRODUCTS {
        let world = product.setup().start().await;
        let (first, second) = (world.go_to(WIKI_LINK).await, world.go_to(WIKI_LINK).await);
        let back = world.pick(&first, "wang");
        world.arrive(&second, &back).await.refused(WrongBrowser);
        let (own, _) = first.cookie.split_once('.').unwrap();
        let (_, foreign_ticket) = second.cookie.split_once('.').unwrap();
        let mixed = AtProduct {
            cookie: format!("{own}.{foreign_ticket}"),
            page: String::new(),
        };
        world.arrive(&mixed, &back).await.refused(WrongBrowser);
        let made_up = back.replace(&query_of(&back)["code"], "made-up");
        world.arrive(&first, &made_up).await.refused(BadToken);
        world
            .arrive(&first, &world.pick(&first, ""))
            .await
            .refused(LoginDeclined);

        world.chat("switches", json!({"codes_work_twice": true}));
        world.arrive(&first, &back).await.assertion();
        let stolen = back.replace(
            &query_of(&first.page)["state"],
            &query_of(&second.page)["state"],
        );
        // Feishu has PKCE.
        world
            .arrive(&second, &stolen)
            .await
            .refused(if product.kind == "feishu" {
                BadToken
            } else {
                Replayed
            });
    }
}

#[tokio::test]
async fn feishu_works_with_either_token_call_at_either_site_and_reads_every_page_of_groups() {
    for (site, domain) in [("feishu", "feishu.cn"), ("lark", "larksuite.com")] {
        let world = FEISHU.setup().set("sources.chat.site", site).start().await;
        world.chat("switches", json!({"only_v3": true}));
        world.chat("person", wang(&json!({"groups": [1, 2, 3, 4, 77]})));
        assert!(
            world
                .go_to(WIKI_LINK)
                .await
                .page
                .starts_with(&format!("https://accounts.{domain}/"))
        );
        let told = attributes(&world.chat_sign_in(WIKI_LINK, "wang").await.assertion());
        assert_eq!(told["memberOf"], json!(["billing", "ops", "staff"]));
        let calls = calls(&world);
        assert_eq!(
            calls[1],
            format!("https://accounts.{domain}/oauth/v3/token")
        );
        assert!(calls.iter().all(|url| url.contains(domain)));
    }
}

#[tokio::test]
async fn feishu_needs_only_the_rights_to_what_the_table_uses() {
    let setup = FEISHU
        .setup()
        .edit(", ops = ['department:od-7'], billing = ['group:g77']", "");
    let world = setup.start().await;
    world.chat(
        "switches",
        json!({"withheld": ["member_belong", "department_ids"]}),
    );
    world.chat_sign_in(WIKI_LINK, "wang").await.assertion();
}

#[tokio::test]
async fn a_code_that_is_longer_than_wecoms_is_not_sent_there() {
    let world = WECOM.setup().start().await;
    let browser = world.go_to(WIKI_LINK).await;
    let back = world.pick(&browser, "wang");
    for (length, is_sent) in [(512, true), (513, false), (514, false)] {
        let made_up = back.replace(&query_of(&back)["code"], &"c".repeat(length));
        world.arrive(&browser, &made_up).await.refused(BadToken);
        assert_eq!(!world.wire.take("getuserinfo").is_empty(), is_sent);
    }
}

#[tokio::test]
async fn wecoms_own_browser_is_not_shown_a_code_to_scan() {
    let world = WECOM.setup().start().await;
    assert!(
        world
            .go_to(WIKI_LINK)
            .await
            .page
            .starts_with("https://login.work.weixin.qq.com/wwlogin/sso/login?")
    );
    let answer = world
        .request(
            "GET",
            WIKI_LINK,
            &[("user-agent", "Mozilla/5.0 wxwork/4.1.32")],
            "",
        )
        .await;
    let page = answer.location().strip_suffix("#wechat_redirect").unwrap();
    assert!(page.starts_with("https://open.weixin.qq.com/connect/oauth2/authorize?"));
    let browser = AtProduct {
        page: page.into(),
        cookie: answer.started().cookie,
    };
    world
        .arrive(&browser, &world.pick(&browser, "wang"))
        .await
        .assertion();
}

#[tokio::test]
async fn the_domain_file_is_served_at_the_root_and_nowhere_else() {
    let setup = WECOM
        .setup()
        .save("proof (1).txt", |_| "\u{FEFF}AbC123\r\n".into());
    let world = setup
        .set("sources.chat.domain_file", "proof (1).txt")
        .start()
        .await;
    assert_eq!(world.get("/WW_verify_AbC123.txt").await.body, "AbC123");
    for path in ["/WW_verify_AbC124.txt", "/x/WW_verify_AbC123.txt"] {
        world.get(path).await.refused(NotFound);
    }
}

#[tokio::test]
async fn as_the_first_source_it_serves_every_way_in_with_plain_ids() {
    for product in PRODUCTS {
        let handoff =
            format!("url = \"{SHOP}/sso\"\nissuer = \"{SHOP}\"\nlogout_url = \"{SHOP}/logout\"");
        let setup = Setup::new()
            .edit(&handoff, &product.lines())
            .set("bearer.issuer", SHOP);
        let world = setup.set("broker.credentials", "true").start().await;
        let terminal = format!("port=5000&state=s&code_challenge={}", "A".repeat(43));
        let answer = world
            .chat_sign_in("/federation/login?agency=ops", "wang")
            .await;
        assert!(answer.location().starts_with(HUAWEI));
        assert_eq!(answer.log[0]["user"], product.id);
        for link in [
            format!("/federation/credentials/authorize?agency=ops&{terminal}"),
            format!("/federation/token/authorize?app=staff&{terminal}"),
        ] {
            world
                .chat_sign_in(&link, "guest")
                .await
                .refused(NotPermitted);
            let browser = world.go_to(&link).await;
            let (action, fields) = world
                .arrive(&browser, &world.pick(&browser, "wang"))
                .await
                .form();
            let allowed = world
                .post(&action, &browser.cookie, &[("state", &fields["state"])])
                .await;
            assert!(
                allowed
                    .location()
                    .starts_with("http://127.0.0.1:5000/?code=")
            );
        }
        // It cannot be told to show nothing, nor say when the user signed in.
        let passive = world.authn("wiki").attribute("IsPassive=\"true\"");
        world.answered_at_once(&passive).await.declined("NoPassive");
        let forced = world.authn("wiki").attribute("ForceAuthn=\"true\"");
        world
            .chat_sign_in(&forced.target(), "wang")
            .await
            .declined("AuthnFailed");
        // The table is about the product's groups, and gives a bearer token none.
        world
            .api(
                "/meeting/signature",
                "meeting",
                json!({"groups": []}),
                json!({}),
            )
            .await
            .refused(NotPermitted);
        world
            .api("/meeting/signature", "meeting", json!({}), json!({}))
            .await
            .ok();
    }
}
