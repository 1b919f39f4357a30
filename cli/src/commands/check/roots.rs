//! Sites that the command trusts through this machine's own roots, which the functions do not have.

use fedbridge_clouds::http::{HttpError, HttpRequest, Network, Transport};
use fedbridge_shared::settings::Settings;

use crate::report::Report;

pub(super) async fn check(report: &mut Report, settings: &Settings) {
    if !settings.deploy.is_present {
        return;
    }
    let network = Network::new(settings.network.roots.clone().without_the_system());
    for source in settings.sources.all() {
        let Ok(request) = HttpRequest::new("GET", source.site_url()) else {
            continue;
        };
        let answer = tokio::time::timeout(settings.network.timeout, network.send(request)).await;
        if let Ok(Err(error @ HttpError::Connect(_))) = answer
            && error.to_string().contains("UnknownIssuer")
        {
            report.warn(
                &format!("{} certificate", source.table()),
                "its issuer is not a public one, and functions do not have this machine's roots",
                "put that root in network.ca_file, unless it is a proxy's that only this machine \
                 goes through",
            );
        }
    }
}
