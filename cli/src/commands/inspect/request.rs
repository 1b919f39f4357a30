//! A captured request, put through the very checks that `saml-login` makes.

use anyhow::Result;
use fedbridge_protocol::params::Params;
use fedbridge_protocol::saml::{DSIG, EncodedRequest, RequestRules};
use fedbridge_protocol::{Code, Refusal, Timestamp};
use fedbridge_shared::Route;
use fedbridge_shared::apps::App;
use fedbridge_shared::settings::Settings;

use super::capture::Capture;
use crate::report::Report;

pub(super) fn check(
    report: &mut Report,
    settings: &Settings,
    app: &App,
    capture: &Capture,
    now: Timestamp,
) -> Result<()> {
    let kind = capture.root.local_name();
    let params = Params::parse(&capture.form)?;
    let is_logout = kind == "LogoutRequest";
    let destination = if is_logout {
        Route::SamlLogout
    } else {
        Route::SamlLogin
    }
    .url(settings.public_url()?, &app.name);
    let rules = RequestRules {
        provider: &app.provider,
        destination: &destination,
        now,
        skew: settings.saml.skew,
    };

    let is_signed = capture.parameter("Signature").is_some()
        || capture
            .root
            .descendants()
            .any(|element| element.is(DSIG, "Signature"));
    let opened = EncodedRequest::read(&params, !capture.is_redirect()).and_then(|request| {
        request.verify(
            &app.provider.signing_keys,
            is_logout || app.needs_signed_requests(),
        )
    });
    let has_no_key = app.provider.signing_keys.is_empty() && !is_logout;
    if is_signed && has_no_key {
        report.not_tried(
            "signature",
            "no key is known, so the request counts as unsigned",
        );
    } else if capture.is_bare && !is_signed {
        report.not_tried(
            "signature",
            "the message has none inside it; paste the whole URL to check one in the query",
        );
    } else {
        let detail = if is_signed {
            "a key in the metadata verifies it"
        } else {
            "there is none, which the metadata allows"
        };
        judge(
            report,
            "signature",
            opened.as_ref().map(|_| detail).map_err(Refusal::clone),
        );
    }
    let checks = rules.checks(&capture.root, kind, is_signed && !has_no_key);
    let has_passed = checks.iter().all(|(_, outcome)| outcome.is_ok());
    for (name, outcome) in checks {
        judge(report, name, outcome.map(|()| ""));
    }

    match opened {
        Ok(message) if has_passed && is_logout => judge(
            report,
            "logout endpoint",
            rules.logout_request(message).map(|_| ""),
        ),
        Ok(message) if has_passed => {
            match rules
                .authn_request(message)
                .map(|request| app.name_id_format(&request))
            {
                Ok(Ok(format)) => report.pass("NameIDPolicy", format.uri()),
                Ok(Err(why)) => report.fail(
                    "NameIDPolicy",
                    format!("it would be answered with the status InvalidNameIDPolicy: {why}"),
                    "see the app's name_id",
                ),
                Err(refusal) => judge(report, "options", Err(refusal)),
            }
        }
        _ => {}
    }
    Ok(())
}

fn judge(report: &mut Report, name: &str, outcome: Result<&str, Refusal>) {
    match outcome {
        Ok(detail) => report.pass(name, detail),
        Err(refusal) => report.fail(
            name,
            format!("{refusal} [{}]", refusal.code.name()),
            cure(refusal.code),
        ),
    }
}

fn cure(code: Code) -> &'static str {
    match code {
        Code::StaleRequest => "to judge an old capture, pass --at; otherwise check both clocks",
        Code::WrongDestination => {
            "upload the file from `fedbridge metadata` again, or correct public_url"
        }
        Code::BadSignature | Code::WrongIssuer | Code::UnknownAcs => {
            "check that the capture is whole, and that the app has the service provider's current \
             metadata"
        }
        _ => "docs/reference/errors.md explains the code in brackets",
    }
}
