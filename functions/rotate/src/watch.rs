//! What can go wrong at a service provider: its certificate ends, or it publishes another.
//!
//! This function holds every secret, so what it fetches is neither parsed as XML, nor trusted, nor quoted.

use std::time::Duration;

use fedbridge_clouds::Deadline;
use fedbridge_clouds::http::{HttpError, HttpRequest, Retry};
use fedbridge_protocol::saml::scan_certificates;
use fedbridge_protocol::timestamp::DAY;
use fedbridge_shared::apps::{App, WatchedMetadata};

use crate::plan::LAST_DAYS;
use crate::rotator::Rotator;

/// For one fetch, so that a silent server leaves time for the others.
const FETCH_TIME: Duration = Duration::from_secs(10);

pub(crate) enum Published {
    Same,
    Different(String),
    Unreachable(String),
}

/// Nothing is stored for this reminder, so its days follow from the certificate's end.
pub(crate) fn expiry_warning(rotator: &Rotator<'_>, app: &App) -> Option<String> {
    let rotation = &rotator.settings.rotation;
    let ends = app
        .providers()
        .filter_map(|provider| Some((provider.last_expiry()?, &provider.entity_id)));
    let (end, entity_id) = ends.min()?;
    let left = end - rotator.now();
    let overdue = rotation.sp_warning - left;
    let is_reminder_day = (0..=LAST_DAYS).contains(&left) || overdue % rotation.remind < DAY;
    if overdue < 0 || !is_reminder_day {
        return None;
    }
    Some(format!(
        "the certificate of {entity_id} is valid until {}; fetch its new metadata and deploy again",
        end.date()
    ))
}

pub(crate) async fn compare(
    rotator: &Rotator<'_>,
    app: &App,
    watched: &WatchedMetadata,
) -> Published {
    let url = &watched.url;
    let deadline = Deadline::after(FETCH_TIME.min(rotator.deadline.time_left() / 2));
    let unreachable = |why: &str| {
        Published::Unreachable(format!(
            "{url} could not be compared with the packaged metadata: {why}"
        ))
    };
    let body = match rotator
        .clients
        .http
        .send(deadline, Retry::Safe, &|| HttpRequest::new("GET", url))
        .await
    {
        Ok(response) if response.status == 200 => response.body,
        Ok(response) => return unreachable(&format!("it answered {}", response.status)),
        // The cause of these may repeat a name from the server's certificate.
        Err(HttpError::Connect(_) | HttpError::Broken(_)) => {
            return unreachable("the connection failed");
        }
        Err(error) => return unreachable(&error.to_string()),
    };
    let published = scan_certificates(&body);
    let withdrawn = app
        .provider
        .certificates
        .iter()
        .filter(|certificate| !published.contains(&certificate.der))
        .count();
    // An aggregate has other entities' certificates, which cannot be told from new ones.
    let is_aggregate = String::from_utf8_lossy(&body).matches("entityID").count() > 1;
    let new = if is_aggregate {
        0
    } else {
        published.difference(&watched.certificates).count()
    };
    if withdrawn + new == 0 {
        return Published::Same;
    }
    Published::Different(format!(
        "{url} lists other certificates than the packaged metadata ({new} new, {withdrawn} \
         withdrawn). Sign-ins stop when the service provider changes its key. Fetch the file \
         yourself, make sure that it is genuine, and deploy again"
    ))
}
