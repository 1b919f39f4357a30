//! Loads the settings, builds the function, and enters its cloud's loop.

use std::process::ExitCode;
use std::sync::Arc;

use fedbridge_clouds::http::PreconnectingTransport;
use fedbridge_clouds::{SystemClock, Variables};
use fedbridge_protocol::{Code, Refusal};

use super::functiongraph::{self, FunctionGraph};
use super::instance::{Instance, Job, JobError};
use super::web::{Misconfigured, Web};
use super::{lambda, warm_up};
use crate::functions::{Declared, Function};
use crate::log::{Audit, Event, Failure, Logger, Stdout};
use crate::parts::Parts;
use crate::release::Release;
use crate::router::{Handler, Router};
use crate::runtime::{Environment, Runtime};
use crate::settings::{Fingerprint, Settings};

enum Host {
    Lambda,
    FunctionGraph(FunctionGraph),
}

struct Loaded {
    function: Function,
    runtime: Runtime,
    transport: Arc<PreconnectingTransport>,
}

/// The `main` of a function behind a gateway.
pub fn serve_http<F: Declared, H: Handler>(build: fn(&Parts<F>) -> H) -> ExitCode {
    run(F::FUNCTION, true, |runtime| {
        Box::new(Web {
            router: Router::new(runtime).with(runtime, build).fingerprinted(
                Fingerprint::recorded(&runtime.settings),
                Release::OF_FUNCTIONS,
            ),
            time_limit: runtime.settings.network.deadline,
        })
    })
}

/// The `main` of a function that a timer wakes.
pub fn run_job<F: Declared, J: Job>(build: fn(&Parts<F>) -> J) -> ExitCode {
    run(F::FUNCTION, false, |runtime| {
        Box::new(build(&Parts::of(runtime)))
    })
}

fn run(
    function: Function,
    serves_http: bool,
    build: impl FnOnce(&Runtime) -> Box<dyn Job>,
) -> ExitCode {
    let mut variables = Variables::from_process();
    functiongraph::add_user_data(&mut variables);
    let Some(host) = Host::find(&variables) else {
        eprintln!(
            "{} runs under AWS Lambda or FunctionGraph. On this machine, use `fedbridge serve`.",
            function.name()
        );
        return ExitCode::from(2);
    };
    let logger = Logger {
        sink: Arc::new(Stdout),
        clock: Arc::new(SystemClock),
    };
    Audit::new(logger.clone(), String::new()).log(Event::Start(Release::OF_FUNCTIONS));
    let loaded = load(function, variables);
    let instance = match &loaded {
        Ok(Loaded { runtime, .. }) => Instance {
            job: build(runtime),
            logger: runtime.logger.clone(),
            credentials: Some(runtime.clients.huawei.credentials.clone()),
        },
        Err(refusal) => {
            let instance = Instance {
                job: Box::new(Misconfigured {
                    refusal: refusal.clone(),
                    serves_http,
                }),
                logger,
                credentials: None,
            };
            instance.report("", Failure::Misconfigured, &refusal.detail);
            instance
        }
    };
    match host.serve(&instance, loaded.as_ref().ok()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            instance.report("", Failure::Runtime, &error.to_string());
            ExitCode::FAILURE
        }
    }
}

fn load(function: Function, variables: Variables) -> Result<Loaded, Refusal> {
    let settings = Settings::load_to_serve(None, &variables)
        .map_err(|error| Code::Misconfigured.because(error.to_string()))?;
    if function.needs_replay_store() && settings.replay.is_in_memory() {
        return Err(Code::Misconfigured.because(
            "replay.store is `memory`, which a function's instances cannot share; choose \
             dynamodb, obs or redis, or write `none`",
        ));
    }
    let transport = Arc::new(PreconnectingTransport::new(settings.network.roots.clone()));
    let environment = Environment {
        transport: transport.clone(),
        ..Environment::real(&settings, variables)
    };
    let runtime = Runtime::new(settings, environment);
    if function == Function::SamlLogin {
        runtime.warn_of_metadata();
    }
    Ok(Loaded {
        function,
        runtime,
        transport,
    })
}

impl Host {
    fn find(variables: &Variables) -> Option<Self> {
        if variables.get("AWS_LAMBDA_RUNTIME_API").is_some() {
            return Some(Self::Lambda);
        }
        FunctionGraph::find(variables).map(Self::FunctionGraph)
    }

    fn serve(&self, instance: &Instance, loaded: Option<&Loaded>) -> Result<(), JobError> {
        let executor = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        if let Some(loaded) = loaded {
            // On FunctionGraph there are no credentials until the first event.
            if matches!(self, Self::Lambda) {
                executor.block_on(warm_up::run(&loaded.runtime, loaded.function));
            }
            if loaded.function != Function::Rotate {
                loaded.transport.serialize_requests();
            }
        }
        match self {
            Self::Lambda => executor.block_on(lambda::serve(instance)),
            Self::FunctionGraph(platform) => executor.block_on(platform.serve(instance)),
        }
    }
}
