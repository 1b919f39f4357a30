//! `fedbridge serve`: all the handlers in one process, with rotation and an address for monitoring.

mod address;
mod admin;
mod cached;
mod command;
mod gauges;
mod metrics;
mod readiness;
mod rotation;
mod startup;

pub(crate) use command::{Args, run};
