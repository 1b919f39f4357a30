//! `fedbridge serve`: all the handlers in one process, with rotation and an address for monitoring.

mod address;
mod admin;
mod cached;
mod capacity;
mod command;
mod gauges;
mod live;
mod metrics;
mod proxies;
mod readiness;
mod reload;
mod rotation;
mod sign_ins;
mod startup;
mod streams;

pub(crate) use command::{Args, run};
