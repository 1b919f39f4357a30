//! The profiles `huawei-partner` and `huawei-iam`: the start, and what Huawei is told.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::identity::session_name;
use fedbridge_protocol::text::{base64, percent};
use fedbridge_protocol::xml::Element;
use serde_json::json;

use crate::rig::*;

#[tokio::test]
async fn start_builds_huaweis_link_for_each_site() {
    for (site, suffix) in [("china", ""), ("international", "-intl")] {
        let setup = Setup::new()
            .edit("auth_url = ", "# ")
            .edit("console_url = ", "# ")
            .set("huawei.site", site);
        let world = setup.start().await;
        assert_eq!(
            world
                .get("/saml/partner/start?first_login=true")
                .await
                .location(),
            format!(
                "https://auth{suffix}.huaweicloud.com/authui/saml/login?xAccountType=ZXT&\
                 isFirstLogin=true&\
                 service=https%3A%2F%2Fconsole{suffix}.huaweicloud.com%2F"
            )
        );
        assert_eq!(
            query_of(world.get("/saml/partner/start").await.location())["isFirstLogin"],
            "false"
        );
        world
            .get("/saml/partner/start?first_login=maybe")
            .await
            .refused(BadRequest);
    }
    let world = Setup::new().edit("account_type", "# ").start().await;
    assert!(
        world
            .get("/saml/partner/start")
            .await
            .refused(Misconfigured)
            .contains("account_type")
    );
    world
        .sign_in(&world.authn("partner"), json!({}))
        .await
        .assertion();
}

#[tokio::test]
async fn a_service_must_be_on_a_console_host_wherever_it_is_given() {
    let world = Setup::new()
        .set("huawei.console_hosts", "account.huaweicloud.com")
        .start()
        .await;
    for service in [
        "https://console.huaweicloud.com/apm/?region=cn-north-4&a=b#/apm",
        "https://account.huaweicloud.com/",
    ] {
        assert_eq!(
            query_of(
                world
                    .get(&format!("/saml/partner/start?service={}", percent(service)))
                    .await
                    .location()
            )["service"],
            service
        );
    }
    for service in [
        "https://evil.test/",
        "http://console.huaweicloud.com/",
        "https://console.huaweicloud.com.evil.test/",
        "https://evilconsole.huaweicloud.com/",
        "https://console.huaweicloud.com@evil.test/",
        "https://user@console.huaweicloud.com/",
        "https://console.huaweicloud.com\\@evil.test/",
        "https://console.huaweicloud.com:8443/",
        "https://evil.test/?https://console.huaweicloud.com/",
        "https:console.huaweicloud.com",
        "//console.huaweicloud.com/",
        "blob:https://console.huaweicloud.com/x",
        "javascript://console.huaweicloud.com/%0aalert(1)",
        "https://console.huaweicloud.com/\r\nSet-Cookie: a=b",
        &format!("https://console.huaweicloud.com/{}", "x".repeat(2048)),
    ] {
        for path in [
            "/saml/partner/start",
            "/saml/staff/start",
            "/saml/wiki/start",
            "/federation/login",
        ] {
            world
                .get(&format!("{path}?service={}", percent(service)))
                .await
                .refused(BadService);
        }
        world
            .api(
                "/federation/url",
                "console",
                json!({}),
                json!({"agency": "ops", "service": service}),
            )
            .await
            .refused(BadService);
    }
}

#[tokio::test]
async fn the_response_has_the_guides_shape_without_its_errors() {
    let world = World::new().await;
    let request = world.authn("partner");
    let answer = world.sign_in(&request, json!({})).await;
    let (response, assertion, now) = (answer.saml(), answer.assertion(), world.now());
    let names = |element: &Element| {
        element
            .elements()
            .map(|child| child.local_name().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(names(&response), "Issuer Status Assertion");
    assert_eq!(
        names(find(&response, "Assertion")),
        "Issuer Signature Subject Conditions AttributeStatement AuthnStatement"
    );

    let (acs, provider) = (
        "https://huawei.test/authui/saml/SAMLAssertionConsumer",
        "https://huawei.test/",
    );
    assert_eq!(
        [
            response.attribute("Destination"),
            response.attribute("InResponseTo")
        ],
        [Some(acs), Some(&request.id)]
    );
    for (element, attribute, value) in [
        (
            "NameID",
            "Format",
            Some("urn:oasis:names:tc:SAML:2.0:nameid-format:transient"),
        ),
        ("NameID", "NameQualifier", Some(provider)),
        ("SubjectConfirmationData", "InResponseTo", Some(&request.id)),
        ("SubjectConfirmationData", "Recipient", Some(acs)),
        (
            "SubjectConfirmationData",
            "NotOnOrAfter",
            Some(&(now + 300).saml()),
        ),
        ("SubjectConfirmationData", "NotBefore", None),
        ("Conditions", "NotBefore", Some("2026-12-31T23:59:00.000Z")),
        (
            "Conditions",
            "NotOnOrAfter",
            Some("2027-01-01T00:05:00.000Z"),
        ),
        ("SubjectLocality", "Address", Some(provider)),
    ] {
        assert_eq!(
            find(&assertion, element).attribute(attribute),
            value,
            "{element} {attribute}"
        );
    }
    assert_eq!(
        [
            find(&assertion, "Audience").text(),
            find(&assertion, "Issuer").text()
        ],
        [provider, "https://sso.test/saml/partner/metadata"]
    );
    assert!(
        [&response, &assertion]
            .iter()
            .all(|element| element.attribute("ID").unwrap().starts_with('_'))
    );
    assert_eq!(
        attributes(&assertion),
        json!({
            "xUserId": ["alice"],
            "xAccountId": ["alice"],
            "bpId": ["bp-1"],
            "email": [""],
            "name": [""],
            "mobile": [""],
        })
    );
    let again = world
        .sign_in(&world.authn("partner"), json!({}))
        .await
        .assertion();
    assert_ne!(
        find(&assertion, "NameID").text(),
        find(&again, "NameID").text()
    );

    let script = answer
        .body
        .split_once("<script>")
        .unwrap()
        .1
        .split_once("</script>")
        .unwrap()
        .0;
    let policy = answer.header("content-security-policy").unwrap();
    assert!(policy.contains(&format!(
        "script-src 'sha256-{}' 'sha256-{}';",
        base64(fedbridge_protocol::crypto::sha256(script)),
        base64(fedbridge_protocol::crypto::sha256(include_str!(
            "../../../shared/templates/filter.js"
        )))
    )));
    assert!(
        policy.starts_with("default-src 'none'")
            && !policy.contains("form-action")
            && answer.body.contains("<button")
    );
}

#[tokio::test]
async fn huawei_accepts_it_even_with_its_clock_behind() {
    let world = World::new().await;
    for switches in [
        json!({}),
        json!({"clock_offset_seconds": -58, "lower_case_escapes": true, "capital_sig_alg": true}),
    ] {
        world.control("switches", switches);
        assert_eq!(world.partner_sign_in().await.unwrap()["user"], "alice");
    }
    let world = Setup::new()
        .set("apps.partner.mobile_leading_zeros", "false")
        .start()
        .await;
    world.control("switches", json!({"mobile": "86"}));
    let sent = attributes(
        &world
            .sign_in(
                &world.authn("partner"),
                json!({"mobile": "0086-13900000000"}),
            )
            .await
            .assertion(),
    );
    assert_eq!(sent["mobile"], json!(["86-13900000000"]));
}

#[tokio::test]
async fn an_optional_value_that_breaks_huaweis_rule_is_sent_empty_with_a_warning() {
    let world = World::new().await;
    for (claim, attribute, given, sent) in [
        ("email", "email", " bob@example.com ", "bob@example.com"),
        ("email", "email", "张@example.com", ""),
        ("account_name", "name", "shop_alice-1", "shop_alice-1"),
        ("account_name", "name", "op_alice", ""),
        ("mobile", "mobile", "+8613900000000", "0086-13900000000"),
        ("mobile", "mobile", "13900000000", ""),
    ] {
        let answer = world
            .sign_in(&world.authn("partner"), json!({claim: given}))
            .await;
        assert_eq!(
            attributes(&answer.assertion())[attribute],
            json!([sent]),
            "{given}"
        );
        assert_eq!(
            answer.warnings().len(),
            usize::from(sent.is_empty()),
            "{given}"
        );
        assert!(!answer.warnings().concat().contains(given));
    }
    let answer = world
        .sign_in(
            &world.authn("partner"),
            json!({"email": null, "mobile": null, "bp_id": null}),
        )
        .await;
    assert!(
        answer.warnings().is_empty() && attributes(&answer.assertion())["bpId"] == json!(["bp-1"])
    );
    assert_eq!(
        attributes(
            &world
                .sign_in(&world.authn("partner"), json!({"bp_id": 22}))
                .await
                .assertion()
        )["bpId"],
        json!(["22"])
    );
    for odd in [json!("a\u{1}"), json!("bp-2 "), json!(["bp-2"]), json!(2.5)] {
        world
            .sign_in(&world.authn("partner"), json!({"bp_id": odd}))
            .await
            .refused(BadUser);
    }
}

#[tokio::test]
async fn text_stays_text_in_the_signed_bytes() {
    let world = World::new().await;
    let answer = world
        .sign_in(
            &world.authn("partner"),
            json!({"sub": "R&D \"Zoë\" <王>\r\nLeeds"}),
        )
        .await;
    assert!(
        answer
            .saml_text()
            .contains(">R&amp;D \"Zoë\" &lt;王&gt;&#xD;\nLeeds<")
    );
    answer.assertion();
}

#[tokio::test]
async fn staff_sign_in_from_either_side_as_virtual_or_iam_users() {
    let link = "https://huawei.test/authui/federation/websso?\
     domain_id=0123456789abcdef0123456789abcdef&idp=fedbridge&protocol=saml";
    for (sso_type, user) in [
        ("virtual_user", session_name("alice")),
        ("iam_user", "alice-in-iam".into()),
    ] {
        let world = Setup::new()
            .set("apps.staff.sso_type", sso_type)
            .start()
            .await;
        world.control(
            "identity-provider",
            json!({"id": "fedbridge", "sso_type": sso_type, "users": {"alice": "alice-in-iam"}}),
        );
        assert_eq!(world.through_huawei(link).await.unwrap()["user"], user);
        let started = world
            .get("/saml/staff/start?service=https://huawei.test/console/ecs")
            .await
            .started();
        let seen = world
            .deliver(&world.finish(&started, json!({})).await)
            .unwrap();
        assert_eq!(
            [&seen["flow"], &seen["user"], &seen["service"]],
            [sso_type, &user, "https://huawei.test/console/ecs"]
        );
    }
}

#[tokio::test]
async fn iam_is_told_only_of_groups_that_it_cannot_misread() {
    let world = World::new().await;
    let answer = world
        .sign_in(
            &world.authn("staff"),
            json!({"groups": ["staff", "运维 组", "x;admin", "[\"admin\"]", " admin"]}),
        )
        .await;
    assert_eq!(
        attributes(&answer.assertion())["Groups"],
        json!(["staff", "运维 组"])
    );
    assert_eq!(answer.warnings().len(), 1);
    assert!(!answer.saml_text().contains("IAM_SAML_Attributes_xUserId"));
    let world = Setup::new()
        .set("apps.staff.released_groups", "ops")
        .start()
        .await;
    assert_eq!(
        attributes(
            &world
                .sign_in(&world.authn("staff"), json!({}))
                .await
                .assertion()
        )["Groups"],
        json!(["ops"])
    );
}

#[tokio::test]
async fn a_user_without_a_released_group_is_logged() {
    let world = Setup::new()
        .set("apps.staff.released_groups", "ops")
        .start()
        .await;
    for (groups, warnings) in [(json!(["staff", "ops"]), 0), (json!(["staff"]), 1)] {
        let answer = world
            .sign_in(&world.authn("staff"), json!({"groups": groups}))
            .await;
        answer.assertion();
        assert_eq!(answer.warnings().len(), warnings);
    }
}
