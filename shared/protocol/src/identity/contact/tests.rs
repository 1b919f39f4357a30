use serde_json::json;

use super::EmailTrust::*;
use super::*;

const OWN: &str = "https://shop.test/email";

/// Whether the claim at `path` is left, where the settings map `email` to `mapped`.
fn is_kept(claims: &Value, mapped: &str, path: &str, trust: EmailTrust) -> bool {
    let mut names = ClaimNames::default();
    names.rename("email", mapped.into());
    let mut claims = claims.as_object().unwrap().clone();
    let lines = withhold(&mut claims, &names, trust);
    let is_kept = at_path(&claims, path).is_some();
    assert_eq!(
        lines.iter().any(|line| line.contains(&format!("{path:?}"))),
        !is_kept
    );
    assert!(!lines.concat().contains('@'));
    is_kept
}

#[test]
fn a_flag_counts_in_any_spelling() {
    for flag in [
        "email_verified",
        "emailVerified",
        "EmailVerified",
        "email-verified",
        "verified_email",
        "isEmailVerified",
        "xms_edov",
    ] {
        for (yes, no) in [
            (json!(true), json!(false)),
            (json!("True"), json!("False")),
            (json!(1), json!(0)),
            (json!("1"), json!("0")),
        ] {
            assert!(is_kept(
                &json!({"email": "a@x", flag: yes}),
                "email",
                "email",
                Verified
            ));
            assert!(!is_kept(
                &json!({"email": "a@x", flag: no}),
                "email",
                "email",
                Always
            ));
        }
    }
}

#[test]
fn a_false_flag_wins_wherever_the_address_is() {
    for (claims, mapped, path) in [
        (
            json!({"email": "a@x", "email_verified": true, "emailVerified": "FLAG"}),
            "email",
            "email",
        ),
        (
            json!({OWN: "a@x", format!("{OWN}_verified"): "FLAG", "email_verified": true}),
            OWN,
            OWN,
        ),
        (
            json!({OWN: "a@x", format!("{OWN}_verified"): "FLAG"}),
            "email",
            OWN,
        ),
        (
            json!({OWN: "a@x", format!("{OWN}_verified"): "FLAG", "email": "A@x"}),
            "email",
            "email",
        ),
        (
            json!({"upn": "a@x", "email_verified": "FLAG"}),
            "upn",
            "upn",
        ),
        (
            json!({"email": "a@x", "upn": "a@x", "email_verified": "FLAG"}),
            "email",
            "upn",
        ),
        (
            json!({"email": "a@x", "custom:email_verified": "FLAG"}),
            "email",
            "email",
        ),
        (
            json!({"email": "a@x", "email_confirmed": "FLAG"}),
            "email",
            "email",
        ),
        (
            json!({"contact": {"address": "a@x", "verified": "FLAG"}}),
            "contact.address",
            "contact.address",
        ),
        (
            json!({"phone_number": "+1", "phone_verified": "FLAG"}),
            "email",
            "phone_number",
        ),
        (
            json!({"user": {"contact": "a@x", "contactVerified": "FLAG"}}),
            "user.contact",
            "user.contact",
        ),
        (
            json!({"phone_number": "+1", "phoneNumberVerified": "FLAG"}),
            "email",
            "phone_number",
        ),
    ] {
        for flag in [true, false] {
            let claims =
                serde_json::from_str(&claims.to_string().replace("\"FLAG\"", &flag.to_string()))
                    .unwrap();
            assert_eq!(is_kept(&claims, mapped, path, Always), flag, "{claims}");
        }
    }
}

#[test]
fn a_false_flag_leaves_other_addresses_and_the_users_id() {
    let claims = json!({
        "sub": "a@x",
        "email": "a@x",
        "email_verified": false,
        "manager": {"email": "b@x"},
        "groups": [],
    });
    for path in ["sub", "manager.email", "groups"] {
        assert!(is_kept(&claims, "email", path, Always), "{path}");
    }
}

#[test]
fn without_a_flag_of_its_own_an_address_is_as_the_settings_say() {
    for (claims, mapped, path) in [
        (json!({"email": "a@x"}), "email", "email"),
        (
            json!({"email": "a@x", "email_verified": "maybe"}),
            "email",
            "email",
        ),
        (json!({OWN: "a@x"}), "email", OWN),
        (json!({"user_email": "a@x"}), "email", "user_email"),
        (
            json!({"upn": "a@x", "email": "b@x", "email_verified": true}),
            "upn",
            "upn",
        ),
    ] {
        assert!(
            is_kept(&claims, mapped, path, Always) && !is_kept(&claims, mapped, path, Verified),
            "{claims}"
        );
    }
    assert!(is_kept(
        &json!({"upn": "a@x", "email": "a@x", "email_verified": true}),
        "upn",
        "upn",
        Verified
    ));
}

#[test]
fn a_flag_that_names_no_claim_speaks_of_just_the_addresses_that_it_may_mean() {
    let mail = |claims: Value, path| is_kept(&claims, "email", path, Always);
    assert!(!mail(
        json!({"email": "a@x", "email_verified": [true, false]}),
        "email"
    ));
    assert!(!mail(
        json!({"email": "a@x", "mail_verified": false, "mail": null}),
        "email"
    ));
    assert!(mail(
        json!({"email": "a@x", "mail_verified": false, "mail": "b@x"}),
        "email"
    ));
    assert!(mail(
        json!({"email": "a@x", "card_verified": false}),
        "email"
    ));
    assert!(mail(json!({"name": "Ann", "verified": false}), "name"));
    assert!(mail(
        json!({"wants_email": true, "verified": false}),
        "wants_email"
    ));
    assert!(!mail(
        json!({"user": {"email": "a@x", "verified": false}}),
        "user.email"
    ));
    assert!(mail(
        json!({"email": "a@x", "user": {"verified": false}}),
        "email"
    ));
    assert!(!is_kept(
        &json!({"email": "a@x", "login": "b@x", "email_verified": false}),
        "login",
        "login",
        Always
    ));
}

#[test]
fn only_an_address_with_no_flag_lacks_one() {
    let lacks =
        |claims: Value, path| lacks_flag(claims.as_object().unwrap(), &ClaimNames::default(), path);
    assert!(lacks(json!({}), "mail"));
    assert!(!lacks(json!({}), "name"));
    assert!(!lacks(json!({"email_verified": true}), "mail"));
    assert!(!lacks(json!({"mail_verified": true}), "mail"));
}

#[test]
fn userinfo_vouches_only_for_the_address_that_it_gives() {
    let mut names = ClaimNames::default();
    names.rename("email", "login".into());
    for (claim, flag) in [("mail", "mail_verified"), ("login", "email_verified")] {
        for (address, still_vouches) in [("a@x", true), ("b@x", false)] {
            let mut token = json!({"a_name": "Ann", claim: "a@x"})
                .as_object()
                .unwrap()
                .clone();
            let mut info = json!({"a_name": "Ann", claim: address, flag: true})
                .as_object()
                .unwrap()
                .clone();
            reconcile(&mut token, &mut info, &names);
            assert_eq!(info.contains_key(flag), still_vouches, "{claim} {address}");
        }
    }
}

#[test]
fn a_flag_vouches_only_for_its_own_address() {
    let flag = "email_verified";
    for (claims, path, expected) in [
        (json!({"email": ["a@x", "1"]}), "email", false),
        (json!({"email": [true, "a@x"]}), "email", false),
        (json!({"email": "a@x", flag: [true]}), "email", true),
        (json!({"email": "a@x", flag: [true, "b@x"]}), "email", false),
        (
            json!({"email": "a@x", "mail": "a@x", flag: true}),
            "mail",
            true,
        ),
        (
            json!({"email": "a@x", "mail": "b@x", flag: true}),
            "mail",
            false,
        ),
        (
            json!({"email": "a@x", "Email": "b@x", flag: true}),
            "Email",
            false,
        ),
    ] {
        assert_eq!(
            is_kept(&claims, "email", path, Verified),
            expected,
            "{claims}"
        );
    }
}

#[test]
fn claims_are_bounded_in_number_and_length() {
    let many = |count: usize, end: &str| -> Claims {
        (0..count)
            .map(|n| (format!("a{n}{end}"), json!("x")))
            .collect()
    };
    let shapes: [(usize, &dyn Fn(usize) -> Value); 5] = [
        (CLAIMS, &|count| json!({"inner": many(count - 1, "")})),
        (CONTACT_VALUES, &|count| many(count, "email").into()),
        (CONTACT_VALUES, &|count| many(count, "verified").into()),
        (
            CONTACT_VALUES,
            &|count| json!({"emails": vec!["a@x"; count]}),
        ),
        (
            CLAIM_PATH_BYTES,
            &|bytes| json!({"a": {"b".repeat(bytes - 2): 1}}),
        ),
    ];
    for (most, shape) in shapes {
        let fits = |size| {
            require_bounded(shape(size).as_object().unwrap(), &ClaimNames::default()).is_ok()
        };
        assert!(fits(most) && !fits(most + 1), "{most}");
    }
}
