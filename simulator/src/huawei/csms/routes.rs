//! CSMS's routes, and who may call them.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::errors::{BAD_BODY, BAD_PARAMETER, NO_SUCH_SECRET, not_found};
use super::secret::Secret;
use crate::error::Error;
use crate::huawei::api::{ApiError, ApiResult, JsonBody, ensure, no_such_api};
use crate::huawei::checks::is_made_of;
use crate::huawei::context::Context;
use crate::huawei::iam::{self, Iam, Principal};
use crate::huawei::service::Service;
use crate::web::{self, Request};

#[derive(Default)]
pub(crate) struct Csms {
    /// By name. All projects share them.
    secrets: BTreeMap<String, Secret>,
}

impl Service for Csms {
    fn route(
        &mut self,
        iam: &mut Iam,
        context: &mut Context,
        request: &Request,
        path: &[&str],
    ) -> Option<ApiResult> {
        match path {
            ["v1", project, "secrets", rest @ ..] => {
                Some(self.handle(iam, context, request, project, rest))
            }
            _ => None,
        }
    }

    fn control(
        &mut self,
        _context: &Context,
        name: &str,
        _input: &Value,
    ) -> Result<Option<Value>, Error> {
        if name != "secrets" {
            return Ok(None);
        }
        let mut listed = Map::new();
        for (name, secret) in &self.secrets {
            listed.insert(name.clone(), secret.dump());
        }
        Ok(Some(listed.into()))
    }
}

impl Csms {
    /// `path` is what follows `secrets`.
    fn handle(
        &mut self,
        iam: &mut Iam,
        context: &Context,
        request: &Request,
        project: &str,
        path: &[&str],
    ) -> ApiResult {
        let caller = iam::authenticate_in_project(iam, context, request, project)?;
        let [name, rest @ ..] = path else {
            if request.method == "GET" {
                return self.list(request, &caller);
            }
            return self.create(context, request, &caller);
        };
        authorise(&caller, request, name)?;
        let Some(secret) = self.secrets.get_mut(*name) else {
            return Err(not_found(&context.switches, NO_SUCH_SECRET, "secret"));
        };
        let answer = match (request.method.as_str(), rest) {
            ("GET", []) => secret.describe(),
            ("POST", ["versions"]) => {
                secret.add_version(context, &JsonBody::read(request, BAD_BODY)?)?
            }
            ("GET", ["versions"]) => secret.list_versions(&request.query)?,
            ("GET", ["versions", id]) => secret.read_version(context, id)?,
            ("GET", ["stages", stage]) => secret.describe_stage(context, stage)?,
            ("PUT", ["stages", stage]) => {
                let body = JsonBody::read(request, BAD_BODY)?;
                secret.move_stage(context, stage, body.text("version_id")?)?
            }
            ("DELETE", ["stages", stage]) => secret.delete_stage(context, stage)?,
            _ => return Err(no_such_api()),
        };
        Ok(web::json(200, &answer))
    }

    /// The marker is the name of the last secret of the page before.
    fn list(&self, request: &Request, caller: &Principal) -> ApiResult {
        let is_function = matches!(caller, Principal::Function { .. });
        ensure(
            !is_function,
            403,
            "CSMS.0302",
            "the agency's policy does not allow listing",
        )?;
        let limit = request
            .query
            .get("limit")
            .and_then(|text| text.parse().ok());
        let marker = request.query.get("marker").unwrap_or_default();
        let mut rest = self.secrets.keys().filter(|name| name.as_str() > marker);
        let names: Vec<_> = rest.by_ref().take(limit.unwrap_or(50)).collect();
        let page_info =
            json!({"current_count": names.len(), "next_marker": rest.next().and(names.last())});
        let secrets: Vec<_> = names
            .iter()
            .map(|name| json!({"name": name, "state": "ENABLED"}))
            .collect();
        Ok(web::json(
            200,
            &json!({"secrets": secrets, "page_info": page_info}),
        ))
    }

    fn create(&mut self, context: &Context, request: &Request, caller: &Principal) -> ApiResult {
        if request.method != "POST" {
            return Err(no_such_api());
        }
        let body = JsonBody::read(request, BAD_BODY)?;
        let name = body.text("name")?;
        authorise(caller, request, name)?;
        if self.secrets.contains_key(name) {
            let status = if context.switches.csms_duplicate_is_400 {
                400
            } else {
                409
            };
            return Err(ApiError::new(
                status,
                "CSMS.0101",
                "a secret of this name already exists",
            ));
        }
        let mut secret = Secret::new(name, context.now);
        secret.add_version(context, &body)?;
        let answer = secret.describe();
        self.secrets.insert(name.to_owned(), secret);
        Ok(web::json(200, &answer))
    }
}

fn authorise(caller: &Principal, request: &Request, name: &str) -> Result<(), ApiError> {
    if let Principal::Function { secrets, read_only } = caller {
        let method_allowed = request.method == "GET" || !read_only;
        let secret_allowed = match secrets {
            Some(allowed) => allowed.iter().any(|secret| secret == name),
            None => true,
        };
        ensure(
            method_allowed && secret_allowed,
            403,
            "CSMS.0302",
            "the agency's policy does not allow this call on this secret",
        )?;
    }
    ensure(
        is_made_of(name, 1..=64, "_-"),
        400,
        BAD_PARAMETER,
        "a secret's name is 1 to 64 letters, digits, _ or -",
    )
}
