//! A function's `main`: finds its cloud from the environment, and answers events until it is stopped.

pub mod events;
mod functiongraph;
mod lambda;

use std::process::ExitCode;

use async_trait::async_trait;
use serde_json::Value;

use super::{
    Call, Clock, Handler, Invocation, Log, Services, Stdout, SystemClock, World, dispatch, files, log, variable,
};
use crate::settings::ReplayStore;
use crate::web::{Function, Route};
use crate::{Code, Refusal};

/// What a function does with an event. An error fails the invocation; it never ends the loop.
#[async_trait]
pub trait Job: Send + Sync {
    fn function(&self) -> Function;

    /// `services` is an error when the settings did not load.
    async fn run(
        &self,
        services: Result<&Services, &Refusal>,
        event: Value,
        invocation: Invocation,
    ) -> Result<Value, String>;
}

/// The job of a function that serves HTTP.
pub struct Web<H>(pub H);

#[async_trait]
impl<H: Handler> Job for Web<H> {
    fn function(&self) -> Function {
        self.0.function()
    }

    async fn run(
        &self,
        services: Result<&Services, &Refusal>,
        event: Value,
        invocation: Invocation,
    ) -> Result<Value, String> {
        let (shape, request) = events::read(event)?;
        let response = match services {
            Ok(services) => {
                let call = Call::new(services, invocation);
                match request {
                    Ok(request) => dispatch(&call, &[&self.0], &request).await,
                    Err((head, refusal)) => super::refuse(&call, &head, None, &refusal),
                }
            }
            Err(refusal) => {
                let (request, id) = (request.unwrap_or_else(|(head, _)| head), invocation.id.unwrap_or_default());
                report("refusal", &id, refusal.code.name(), &refusal.detail);
                let route = Route::find(&request.path, request.stage.as_deref(), "").map(|(route, _)| route);
                dispatch::answer(&request, route, refusal, &id, None)
            }
        };
        Ok(shape.reply(response))
    }
}

/// A job with what it needs.
struct Instance<'a> {
    job: &'a dyn Job,
    services: Result<Services, Refusal>,
}

impl Instance<'_> {
    async fn invoke(&self, event: Result<Value, String>, invocation: Invocation) -> Result<Value, String> {
        let id = invocation.id.clone().unwrap_or_default();
        let outcome = async { self.job.run(self.services.as_ref(), event?, invocation).await }.await;
        outcome.inspect_err(|problem| report("failure", &id, "invocation_failed", problem))
    }
}

pub fn main(job: &dyn Job) -> ExitCode {
    let mut variables = files::variables();
    functiongraph::add_user_data(&mut variables);
    let on_lambda = variable(&variables, &["AWS_LAMBDA_RUNTIME_API"]).is_some();
    let platform = functiongraph::Platform::find(&variables);
    if !on_lambda && platform.is_none() {
        eprintln!(
            "{} runs under AWS Lambda or FunctionGraph. On this machine, use `fedbridge serve`.",
            job.function().name()
        );
        return ExitCode::from(2);
    }
    // Bad settings do not stop the loop: a crash would show the operator only the platform's generic error.
    let services = load(job.function(), variables)
        .inspect_err(|refusal| report("failure", "", refusal.code.name(), &refusal.detail));
    let instance = Instance { job, services };
    let run = async {
        match platform.filter(|_| !on_lambda) {
            Some(platform) => platform.serve(&instance).await,
            None => lambda::serve(&instance).await,
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(|error| error.to_string()).and_then(|runtime| runtime.block_on(run)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            report("failure", "", "runtime_failed", &problem);
            ExitCode::FAILURE
        }
    }
}

fn load(function: Function, variables: Vec<(String, String)>) -> Result<Services, Refusal> {
    let settings =
        files::load_settings(None, &variables).map_err(|error| Code::Misconfigured.because(error.to_string()))?;
    if function.needs_replay_store() && matches!(settings.replay, ReplayStore::Memory) {
        let problem = "replay.store is `memory`, which a function's instances cannot share; choose dynamodb or redis, or write `none`";
        return Err(Code::Misconfigured.because(problem));
    }
    let world = World::real(&settings, variables);
    let services = Services::new(settings, world);
    if function == Function::SamlLogin {
        services.warn_of_metadata();
    }
    Ok(services)
}

/// A log line where there may be no services to write it.
fn report(event: &str, request_id: &str, code: &str, detail: &str) {
    let time = SystemClock.now().to_string();
    let fields = [
        ("time", time.as_str()),
        ("level", "error"),
        ("event", event),
        ("request_id", request_id),
        ("code", code),
        ("detail", detail),
    ];
    Stdout.write(&log::line(fields.into_iter()));
}
