//! The chat products as their callers see them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use http::StatusCode;
use serde_json::{Value, json};

use super::company::{APP_SECRET, Company, Person};
use super::{dingtalk, feishu, wecom};
use crate::clock::Clock;
use crate::control::{self, read_input};
use crate::error::Error;
use crate::web::{self, Request};

/// Simulated Feishu, DingTalk and WeCom. Clones share their state.
#[derive(Clone)]
pub struct Chat {
    clock: Clock,
    state: Arc<Mutex<State>>,
}

struct State {
    company: Company,
    /// Each call to an API, with its answer.
    calls: Vec<Value>,
}

impl Chat {
    /// The secret of the app at each product.
    pub const APP_SECRET: &str = APP_SECRET;

    /// A company with the member `wang`, `zhao` who has left, and the outsider `guest`.
    pub fn new(clock: Clock) -> Self {
        let state = State {
            company: Company::demo(),
            calls: Vec::new(),
        };
        Self {
            clock,
            state: Arc::new(Mutex::new(state)),
        }
    }

    /// Answers one request.
    pub fn handle(&self, request: http::Request<Vec<u8>>) -> http::Response<Vec<u8>> {
        let request = Request::new(request);
        if let Some(name) = request.path.strip_prefix(control::PREFIX) {
            return control::respond(&request.body, |input| self.control(name, input));
        }
        let State { company, calls } = &mut *self.lock();
        let answer = [feishu::route, dingtalk::route, wecom::route]
            .iter()
            .find_map(|route| route(company, &request));
        let mut response =
            answer.unwrap_or_else(|| web::reply(404, "text/plain", "404 page not found"));
        if let Ok(answer) = serde_json::from_slice::<Value>(response.body()) {
            if company.switches.failures_look_fine {
                *response.status_mut() = StatusCode::OK;
            }
            let token = request
                .header("authorization")
                .or(request.header("x-acs-dingtalk-access-token"));
            calls.push(json!({
                "method": request.method,
                "path": request.path,
                "query": Value::from_iter(request.query.0.clone()),
                "token": token,
                "body": request.any_json(),
                "answer": answer,
            }));
        }
        response
    }

    /// Runs the control at `path`, with or without its `/_sim/`.
    pub fn control(&self, path: &str, input: Value) -> Result<Value, Error> {
        let State { company, calls } = &mut *self.lock();
        match path.trim_start_matches(control::PREFIX) {
            "person" => {
                let person: Person = read_input(&input)?;
                company.people.insert(person.user.clone(), person);
            }
            "switches" => company.switches = read_input(&input)?,
            "end-tokens" => company.end_tokens(),
            "calls" => return Ok(std::mem::take(calls).into()),
            other => return Err(control::unknown(other)),
        }
        Ok(json!({}))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.company.now = (self.clock)();
        state
    }
}
