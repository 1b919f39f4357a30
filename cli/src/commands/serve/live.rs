//! The settings that are in force, with all that is built from them. A request keeps those that it began with.

use std::sync::{Arc, Mutex};

use fedbridge_clouds::lock;
use fedbridge_shared::{Router, Runtime};

use super::cached::Cached;
use super::readiness::Readiness;
use crate::routes;

pub(super) struct Live(Mutex<Arc<Loaded>>);

pub(super) struct Loaded {
    pub(super) runtime: Runtime,
    pub(super) router: Router,
    pub(super) readiness: Cached<Readiness>,
}

impl Loaded {
    pub(super) fn new(runtime: Runtime) -> Self {
        Self {
            router: routes::router(&runtime),
            readiness: Cached::default(),
            runtime,
        }
    }
}

impl Live {
    pub(super) fn new(first: Loaded) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Arc::new(first))))
    }

    pub(super) fn get(&self) -> Arc<Loaded> {
        lock(&self.0).clone()
    }

    pub(super) fn replace(&self, next: Loaded) {
        *lock(&self.0) = Arc::new(next);
    }
}
