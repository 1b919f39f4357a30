//! Seeded property tests, with xmlsec1 and libxml2 as the judges.

use std::cell::Cell;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use fedbridge_protocol::identity::session_name;
use fedbridge_protocol::xml::{self, Canonical};
use fedbridge_protocol::{Code, text, visible};
use proptest::prelude::*;
use serde_json::json;

use crate::rig::*;

fn run(program: &str, arguments: &[&str], input: &str) -> Output {
    let spawned = Command::new(program)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let mut child = spawned.unwrap_or_else(|error| {
        panic!("{program}: {error}; scripts/setup installs it, for ignored tests only")
    });
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    child.wait_with_output().unwrap()
}

/// Any text, with plenty of what is special somewhere.
fn any_text() -> impl Strategy<Value = String> {
    let special = prop::sample::select(vec![
        "&", "<", ">", "\"", "'", "\r", "\n", "\r\n", "\t", " ", "]]>", "<!--", "&amp;", "王",
        "\u{85}", "\u{2028}", "%2B", "+",
    ]);
    prop::collection::vec(
        prop_oneof![3 => special.prop_map(String::from), 1 => any::<char>().prop_map(String::from)],
        0..12,
    )
    .prop_map(|parts| parts.concat())
}

#[test]
#[ignore = "slow: it needs xmlsec1"]
fn any_text_comes_back_from_a_signed_response_as_it_went_in() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    let world = runtime.block_on(Setup::new().set("apps.wiki.name_id", "unspecified").start());
    let certificate = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &certificate,
        text::from_base64(&Rsa::Ours.certificate()).unwrap(),
    )
    .unwrap();
    let (signed, sampled) = (Cell::new(0), Cell::new(0));
    check(
        200,
        (any_text(), any_text(), any_text(), any_text()),
        |(sub, email, group, relay)| {
            let (sub, relay) = (format!("<{sub}>"), relay.replace('\0', ""));
            let answer = runtime.block_on(world.sign_in(
                &world.authn("wiki").relay(&relay),
                json!({"sub": sub, "email": email, "groups": ["staff", group]}),
            ));
            if !xml::is_legal_text(&sub) {
                answer.refused(Code::BadUser);
                return;
            }
            let (assertion, carried) = (answer.assertion(), |value: &String| {
                (xml::is_legal_text(value) && !visible::is_padded(value)).then(|| json!(value))
            });
            let sent = attributes(&assertion);
            assert_eq!(
                (
                    find(&assertion, "NameID").text(),
                    &answer.form().1["RelayState"]
                ),
                (sub, &relay)
            );
            assert_eq!(
                (
                    sent["mail"].get(0).cloned(),
                    sent["memberOf"].get(1).cloned()
                ),
                (carried(&email), carried(&group).filter(|group| group != ""))
            );
            if signed.replace(signed.get() + 1) % 8 == 0 {
                let id = [
                    "--id-attr:ID",
                    "urn:oasis:names:tc:SAML:2.0:assertion:Assertion",
                    "-",
                ];
                let key = [
                    "--verify",
                    "--enabled-key-data",
                    "rsa,key-name",
                    "--pubkey-cert-der",
                    certificate.path().to_str().unwrap(),
                ];
                let verifies = |document: &str| {
                    run("xmlsec1", &[&key[..], &id].concat(), document)
                        .status
                        .success()
                };
                assert!(
                    verifies(&answer.saml_text())
                        && !verifies(&changed(&answer.saml_text(), ">staff<", ">stuff<"))
                );
                sampled.set(sampled.get() + 1);
            }
        },
    );
    assert!(signed.get() >= 100 && sampled.get() >= 12, "{signed:?}");
}

/// Documents that use every prefix rule, and every way of writing text.
fn document() -> impl Strategy<Value = String> {
    let pick = |choices: &'static [&'static str]| prop::sample::select(choices);
    let characters = move || {
        let parts = &[
            "x",
            " ",
            "\t",
            "\n",
            "\r\n",
            "\r",
            "&#13;",
            "&#9;",
            "&#xA;",
            "&amp;",
            "&lt;",
            ">",
            "&quot;",
            "&apos;",
            "é",
            "王",
            "&#x1F600;",
        ];
        prop::collection::vec(pick(parts), 0..5).prop_map(|parts| parts.concat())
    };
    let uri = move || pick(&["urn:x", "urn:y", "http://z.test/"]);
    let head = move || {
        let declarations = prop::collection::btree_map(
            pick(&["xmlns", "xmlns:a", "xmlns:b", "xmlns:unused"]),
            uri(),
            0..3,
        );
        // Each local name occurs once, since two prefixes may name one namespace.
        let attributes = prop::collection::btree_map(
            pick(&["k", "id", "Z", "é"]),
            (pick(&["", "a:", "b:"]), characters()),
            0..4,
        );
        (
            pick(&["e", "a:e", "b:f"]),
            declarations,
            attributes,
            pick(&["", "", " xml:lang='zh'", " xmlns=''"]),
        )
            .prop_map(|(name, declarations, attributes, extra)| {
                let extra = if declarations.contains_key("xmlns") {
                    ""
                } else {
                    extra
                };
                let declarations: String = declarations
                    .iter()
                    .rev()
                    .map(|(prefix, uri)| format!(" {prefix}='{uri}'"))
                    .collect();
                let attributes: String = attributes
                    .iter()
                    .map(|(local, (prefix, value))| format!("\n{prefix}{local} = \"{value}\""))
                    .collect();
                (name, format!("{attributes}{extra}{declarations}"))
            })
    };
    let leaf = prop_oneof![
        characters(),
        pick(&["<![CDATA[<&>\r\n]]>", "<?pi  some data ?>", "<?pi?>", "\"'"])
            .prop_map(String::from),
        head().prop_map(|(name, rest)| format!("<{name}{rest} />")),
    ];
    let content = leaf.prop_recursive(4, 24, 4, move |inner| {
        (head(), prop::collection::vec(inner, 0..4)).prop_map(|((name, rest), children)| {
            format!("<{name}{rest}>{}</{name} >", children.concat())
        })
    });
    prop::collection::vec(content, 1..4).prop_map(|children| {
        format!(
            "<r xmlns:a='urn:y' xmlns:b='urn:x'>{}</r>",
            children.concat()
        )
    })
}

#[test]
#[ignore = "slow: it needs xmllint"]
fn our_canonical_form_is_libxml2s() {
    check(300, document(), |document| {
        let theirs = run("xmllint", &["--nonet", "--exc-c14n", "-"], &document);
        assert!(theirs.status.success(), "{document}");
        // xmllint keeps comments and signatures do not, so only our side gets one.
        let ours = Canonical::default()
            .write(&xml::parse(&changed(&document, "</r>", "<!-- c --></r>")).unwrap());
        assert_eq!(ours, String::from_utf8(theirs.stdout).unwrap());
    });
}

#[test]
fn session_names_are_legal_readable_and_distinct() {
    let long = "x".repeat(300);
    check(
        500,
        (
            any_text(),
            any_text(),
            prop::sample::select(
                vec!["", "7", "alice@example.com", &long]
                    .into_iter()
                    .map(String::from)
                    .collect::<Vec<_>>(),
            ),
        ),
        |(one, other, start)| {
            let names = [&one, &other].map(|end| session_name(&format!("{start}{end}")));
            for name in &names {
                assert!(
                    (5..=32).contains(&name.len())
                        && name.starts_with(|c: char| c.is_ascii_alphabetic()),
                    "{name}"
                );
                assert!(
                    name.chars()
                        .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)),
                    "{name}"
                );
            }
            assert_eq!(names[0].eq_ignore_ascii_case(&names[1]), one == other);
        },
    );
}
