//! Rotation, against a simulator that trusts only what was uploaded to it.

mod by_hand;
mod healing;
mod interrupted;
mod kms;
mod owner;
mod steps;
mod watch;
mod years;

use fedbridge_protocol::keys::{Material, Secret};
use fedbridge_rotate::{Entry, rotate};
use fedbridge_shared::log::RotationOutcome;
use serde_json::{Value, json};

use crate::rig::*;

const ALERTS: &str = "https://alerts.test/";
/// A ring's next step is due after this, with the default cache.
const UNCACHED: i64 = 3601;

fn saml(app: &str) -> Secret {
    Secret::Saml(app.into())
}

/// With every rotation on, and alerts going to a webhook.
async fn start(setup: Setup) -> World {
    let world = setup
        .set("rotation.meeting_days", "90")
        .set("apps.partner.customers", "true")
        .set("alerts.kind", "webhook")
        .set("alerts.url", ALERTS)
        .start()
        .await;
    world.wire.serve_json(ALERTS, json!({}));
    world
        .store(&Secret::IamAdmin, world.access_key("admin"))
        .await;
    world
}

async fn turn(world: &Instance, secret: &Secret, force: bool) -> Vec<Entry> {
    rotate(&world.rotator(), std::slice::from_ref(secret), force).await
}

#[track_caller]
fn kinds(entries: &[Entry]) -> Vec<RotationOutcome> {
    entries.iter().map(|entry| entry.outcome).collect()
}

fn alerts(world: &World) -> Vec<Value> {
    world
        .wire
        .take(ALERTS)
        .iter()
        .map(|hook| serde_json::from_slice(&hook.body).unwrap())
        .collect()
}

/// The broker's keys at Huawei.
fn access_keys(world: &World) -> Vec<Value> {
    world.control("users", json!({}))["broker"]["keys"]
        .as_array()
        .unwrap()
        .clone()
}

fn resets(world: &World) -> Value {
    world.control("meeting-apps", json!({}))["app1"]["resets"].clone()
}

async fn current(world: &World, secret: &Secret) -> Material {
    world.ring(secret).await.current().unwrap().material.clone()
}

/// Whether the flow that depends on this secret works, from this instance.
async fn works(instance: &Instance, secret: &Secret) -> bool {
    let api =
        async |path, scope, body| instance.api(path, scope, json!({}), body).await.status == 200;
    match secret {
        Secret::Meeting => api("/meeting/token", "meeting", json!({})).await,
        Secret::Broker => api("/federation/url", "console", json!({"agency": "ops"})).await,
        Secret::PartnerApi => api("/customers/partner?account_id=1", "customer", Value::Null).await,
        Secret::Grant => {
            instance
                .finish(
                    &instance.get("/federation/login?agency=ops").await.started(),
                    json!({}),
                )
                .await
                .status
                == 303
        }
        Secret::Saml(app) if app == "staff" => {
            let page = instance
                .finish(
                    &instance.get("/saml/staff/start").await.started(),
                    json!({}),
                )
                .await;
            instance.deliver(&page).is_ok()
                && api(
                    "/federation/token",
                    "token",
                    json!({"app": "staff", "kind": "credentials"}),
                )
                .await
        }
        _ => instance.partner_sign_in().await.is_ok(),
    }
}
