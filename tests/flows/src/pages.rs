//! `[pages]`, and the front page. `tests/e2e/test_browser_pages.py` looks at each page in a browser.

use fedbridge_protocol::Code::*;
use fedbridge_protocol::text::base64;
use serde_json::json;

use crate::rig::*;

const LOGO: &str = r#"<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>"#;
const HTML: &[(&str, &str)] = &[("accept", "text/html")];
const PAGES: &str = r##"[pages]
name = "A&B <Shop>"
logo = "logo.png"
color = "#0a7d5a"
home_url = "https://shop.test/home?a=\"b"
support_url = "mailto:help@shop.test"
[broker]"##;

fn branded() -> Setup {
    Setup::new()
        .edit("[broker]", PAGES)
        .save("logo.png", |_| LOGO.into())
}

#[tokio::test]
async fn pages_carry_the_brand_and_its_text_stays_text() {
    let world = branded().start().await;
    for page in [
        world.request("GET", "/", HTML, "").await,
        world.get("/saml/post").await,
        world.finish(&world.begin("partner").await, json!({})).await,
    ] {
        let logo = format!(
            r#"<img alt="" src="data:image/svg+xml;base64,{}">"#,
            base64(LOGO)
        );
        assert!(page.body.contains(&logo) && page.body.contains("--brand:#0a7d5a"));
        assert!(!page.body.contains("<Shop>") && !page.body.contains("<svg"));
        assert!(page.body.contains("A&#38;B &#60;Shop&#62;</a>"));
        let links = ["https://shop.test/home?a=%22b", "mailto:help@shop.test"];
        assert!(page.links().ends_with(&links.map(String::from)));
    }
}

#[test]
fn a_setting_that_is_unsafe_or_would_not_show_is_refused() {
    let problem = |setup: Setup| setup.settings().unwrap_err().problem;
    for url in [
        "https://shop.test/help",
        "tel:+86 10 1234 5678",
        "MAILTO:a@b.test?subject=Help",
    ] {
        branded().set("pages.support_url", url).settings().unwrap();
    }
    for key in ["pages.home_url", "pages.support_url"] {
        for url in [
            "javascript:alert(1)",
            "java\tscript:alert(1)//@",
            "data:text/html,a",
            "http://shop.test",
            "//shop.test",
            "https:shop.test",
            "help@shop.test",
            "mailto:",
        ] {
            assert!(problem(branded().set(key, url)).contains(key), "{url}");
        }
    }
    for (key, value, cure) in [
        ("pages.home_url", "mailto:a@b.test", "https"),
        ("pages.color", "red;}body{display:none", "#0a7d5a"),
        ("pages.name", &"店".repeat(81), "80 characters"),
        ("pages.logo", "https://shop.test/logo.svg", "file"),
        ("pages.logo", "wiki.xml", "PNG"),
        ("pages.logo", "absent.svg", "absent.svg"),
    ] {
        assert!(problem(branded().set(key, value)).contains(cure), "{value}");
    }
}

#[tokio::test]
async fn the_public_url_greets_a_browser_and_no_program() {
    let world = Setup::new()
        .set("public_url", "https://sso.test/sso")
        .start()
        .await;
    for path in ["/", "/sso", "/sso/"] {
        let page = world.request("GET", path, HTML, "").await;
        assert_eq!((page.status, page.log.len()), (200, 0));
        assert_eq!(
            page.links(),
            [
                "https://sso.test/sso/federation/login",
                "https://shop.test/"
            ]
        );
        assert!(!page.body.contains("<header"));
    }
    world.get("/").await.refused(NotFound);
    world.request("POST", "/", HTML, "").await.refused(NotFound);
    world
        .request("GET", "/sso/x", HTML, "")
        .await
        .refused(NotFound);
}
