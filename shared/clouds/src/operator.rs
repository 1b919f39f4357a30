//! The person who runs a command. A user who signs in cannot wait long, but they can, if they are told why.

use std::sync::Arc;

#[derive(Clone)]
pub struct Operator(Arc<dyn Fn(&str) + Send + Sync>);

impl Operator {
    pub fn new(tell: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(Arc::new(tell))
    }

    pub fn tell_of_wait(&self, reason: &str) {
        self.0(&format!("waiting, because {reason}"));
    }
}
