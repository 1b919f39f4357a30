//! The log: one JSON object a line.

mod audit;
mod event;
mod field;
mod line;

pub use audit::{Audit, LogSink, Logger, Stdout};
pub use event::{Event, Failure, Granted, Level, RotationOutcome, decline_code};
pub use field::Field;
