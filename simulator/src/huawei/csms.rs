//! Cloud Secret Management Service.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::api::{Answer, Body, Refusal, ensure, no_such_api};
use super::iam::{Principal, auth};
use super::switches::Switches;
use super::{Cloud, made_of};
use crate::crypto::{stable_id, unbase64};
use crate::web::{self, Call};

const BAD_PARAMETER: &str = "CSMS.0002";
const BAD_BODY: &str = "CSMS.0004";
const CURRENT: &str = "SYSCURRENT";
const PREVIOUS: &str = "SYSPREVIOUS";
const KMS_KEY: &str = "00000000-0000-4000-8000-000000000000";
const MAX_VERSIONS: usize = 20;
const MAX_STAGES: usize = 12;

type Outcome = Result<Value, Refusal>;

struct Version {
    id: String,
    /// `secret_string` or `secret_binary`.
    field: &'static str,
    value: String,
    created_ms: i64,
}

#[derive(Default)]
pub(super) struct Secret {
    name: String,
    created_ms: i64,
    /// Oldest first.
    versions: Vec<Version>,
    written: u64,
    /// Version IDs by stage.
    stages: BTreeMap<String, String>,
    /// How many more reads of `latest` get the version before it.
    stale_reads: u32,
}

pub(super) fn route(cloud: &mut Cloud, call: &Call, project: &str, path: &[&str]) -> Answer {
    let caller = auth::in_project(cloud, call, project)?;
    let (switches, now_ms) = (&cloud.switches, cloud.now * 1000);
    let [name, rest @ ..] = path else {
        return create(cloud, call, &caller);
    };
    authorise(&caller, call, name)?;
    let secret = cloud.secrets.get_mut(*name).ok_or_else(|| missing(switches, "CSMS.0106", "secret"))?;
    let answer = match (call.method.as_str(), rest) {
        ("GET", []) => secret.describe(),
        ("POST", ["versions"]) => secret.write(&Body::read(call, BAD_BODY)?, switches, now_ms)?,
        ("GET", ["versions"]) => secret.list(call)?,
        ("GET", ["versions", id]) => secret.read(id).ok_or_else(|| missing(switches, "CSMS.0005", "version"))?,
        (_, ["stages", stage]) => secret.stage(call, stage, switches, now_ms)?,
        _ => return Err(no_such_api()),
    };
    Ok(web::json(200, &answer))
}

fn authorise(caller: &Principal, call: &Call, name: &str) -> Result<(), Refusal> {
    let allowed = match caller {
        Principal::Function { secrets, read_only } => {
            (call.method == "GET" || !read_only) && secrets.as_ref().is_none_or(|all| all.iter().any(|it| it == name))
        }
        _ => true,
    };
    ensure(allowed, 403, "CSMS.0302", "the agency's policy does not allow this call on this secret")?;
    ensure(made_of(name, 1..=64, "_-"), 400, BAD_PARAMETER, "a secret's name is 1 to 64 letters, digits, _ or -")
}

fn missing(switches: &Switches, code: &'static str, what: &str) -> Refusal {
    Refusal::new(if switches.csms_missing_is_404 { 404 } else { 400 }, code, format!("the {what} does not exist"))
}

fn create(cloud: &mut Cloud, call: &Call, caller: &Principal) -> Answer {
    if call.method != "POST" {
        return Err(no_such_api());
    }
    let body = Body::read(call, BAD_BODY)?;
    let name = body.text("name")?;
    authorise(caller, call, name)?;
    let status = if cloud.switches.csms_duplicate_is_400 { 400 } else { 409 };
    ensure(!cloud.secrets.contains_key(name), status, "CSMS.0101", "a secret of this name already exists")?;
    let mut secret = Secret { name: name.to_owned(), created_ms: cloud.now * 1000, ..Secret::default() };
    secret.write(&body, &cloud.switches, secret.created_ms)?;
    let answer = secret.describe();
    cloud.secrets.insert(name.to_owned(), secret);
    Ok(web::json(200, &answer))
}

/// Every stored version with its value, for tests.
pub(super) fn dump(cloud: &Cloud) -> Value {
    let versions = |secret: &Secret| {
        let entry = |it: &Version| json!({ "id": it.id, "value": it.value, "stages": secret.stages_of(it) });
        secret.versions.iter().map(entry).collect::<Value>()
    };
    cloud.secrets.iter().map(|(name, secret)| (name.clone(), versions(secret))).collect()
}

impl Secret {
    fn describe(&self) -> Value {
        json!({ "secret": {
            "id": stable_id("secret", &self.name), "name": self.name, "state": "ENABLED", "kms_key_id": KMS_KEY,
            "description": "", "secret_type": "COMMON", "create_time": self.created_ms,
            "update_time": self.versions.last().map(|version| version.created_ms), "scheduled_delete_time": null,
        }})
    }

    fn stages_of(&self, version: &Version) -> Vec<&String> {
        self.stages.iter().filter(|(_, id)| **id == version.id).map(|(stage, _)| stage).collect()
    }

    fn metadata(&self, version: &Version) -> Value {
        json!({
            "id": version.id, "create_time": version.created_ms, "expire_time": null, "kms_key_id": KMS_KEY,
            "secret_name": self.name, "version_stages": self.stages_of(version),
        })
    }

    fn check_stages(&self, stages: &[String]) -> Result<(), Refusal> {
        ensure(stages.iter().all(|it| made_of(it, 1..=64, "_-")), 400, BAD_PARAMETER, "a stage's name is not legal")?;
        let new = stages.iter().filter(|stage| !self.stages.contains_key(*stage)).count();
        ensure(self.stages.len() + new <= MAX_STAGES, 400, "CSMS.0203", "a secret has at most 12 stages")
    }

    fn write(&mut self, body: &Body, switches: &Switches, now_ms: i64) -> Outcome {
        let (field, value) = match (body.optional_text("secret_string")?, body.optional_text("secret_binary")?) {
            (Some(text), None) => ("secret_string", text),
            (None, Some(binary)) if unbase64(binary).is_some() => ("secret_binary", binary),
            _ => return Err(body.bad("secret_string", "or a base64 secret_binary is required, but not both")),
        };
        ensure((1..=32 << 10).contains(&value.len()), 400, BAD_PARAMETER, "the value must have 1 byte to 32 KB")?;
        let stages: Vec<String> = serde_json::from_value(body.get("version_stages").cloned().unwrap_or(json!([])))
            .map_err(|_| body.bad("version_stages", "must be a list of names"))?;
        self.check_stages(&stages)?;
        if self.versions.len() == MAX_VERSIONS {
            let spare = self.versions.iter().position(|version| self.stages_of(version).is_empty());
            let spare = spare.filter(|_| !switches.csms_refuses_21st_version);
            self.versions.remove(spare.ok_or(Refusal::new(400, "CSMS.0202", "a secret has at most 20 versions"))?);
        }

        self.written += 1;
        let version = Version { id: format!("v{}", self.written), field, value: value.to_owned(), created_ms: now_ms };
        if stages.is_empty()
            && let Some(former) = self.stages.insert(CURRENT.to_owned(), version.id.clone())
        {
            self.stages.insert(PREVIOUS.to_owned(), former);
        }
        self.stages.extend(stages.into_iter().map(|stage| (stage, version.id.clone())));
        self.stale_reads = switches.csms_stale_reads;
        let answer = json!({ "version_metadata": self.metadata(&version) });
        self.versions.push(version);
        Ok(answer)
    }

    fn read(&mut self, id: &str) -> Option<Value> {
        let version = if id == "latest" {
            let stale = self.stale_reads > 0 && self.versions.len() > 1;
            self.stale_reads = self.stale_reads.saturating_sub(1);
            self.versions.iter().rev().nth(usize::from(stale))?
        } else {
            self.versions.iter().find(|version| version.id == id)?
        };
        Some(json!({ "version": { "version_metadata": self.metadata(version), version.field: version.value } }))
    }

    fn list(&self, call: &Call) -> Outcome {
        let limit = call.query.get("limit").map_or(Some(50), |limit| limit.parse().ok()).filter(|limit| *limit > 0);
        let limit: usize = limit.ok_or(Refusal::new(400, BAD_PARAMETER, "limit must be a positive number"))?;
        let mut rest = self.versions.iter().rev();
        if let Some(marker) = call.query.get("marker") {
            ensure(rest.any(|version| version.id == marker), 400, BAD_PARAMETER, "marker is not a version")?;
        }
        let page: Vec<_> = rest.by_ref().take(limit).collect();
        Ok(json!({
            "version_metadatas": page.iter().map(|version| self.metadata(version)).collect::<Value>(),
            "page_info": {
                "next_marker": rest.next().and(page.last()).map(|version| &version.id),
                "previous_marker": page.first().map(|version| &version.id),
                "current_count": page.len(),
            },
        }))
    }

    fn stage(&mut self, call: &Call, stage: &str, switches: &Switches, now_ms: i64) -> Outcome {
        let absent = |what| missing(switches, "CSMS.0005", what);
        match call.method.as_str() {
            "GET" => {}
            "PUT" => {
                let id = Body::read(call, BAD_BODY)?.text("version_id")?.to_owned();
                self.versions.iter().find(|version| version.id == id).ok_or_else(|| absent("version"))?;
                self.check_stages(&[stage.to_owned()])?;
                self.stages.insert(stage.to_owned(), id);
            }
            "DELETE" => {
                ensure(![CURRENT, PREVIOUS].contains(&stage), 400, "CSMS.0105", "a built-in stage cannot be deleted")?;
                return self.stages.remove(stage).map(|_| json!({})).ok_or_else(|| absent("stage"));
            }
            _ => return Err(no_such_api()),
        }
        let id = self.stages.get(stage).ok_or_else(|| absent("stage"))?;
        Ok(json!({ "stage": { "name": stage, "secret_name": self.name, "version_id": id, "update_time": now_ms } }))
    }
}
