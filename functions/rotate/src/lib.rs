//! The life of every key: creation, scheduled rotation, and the changes that an operator makes by hand.
//!
//! [`plan`] says what is due, from the stored ring and the time alone. Each step ends in one conditional write, so a run
//! may be repeated, cut short or doubled.
//!
//! **This crate is internal:** its Rust interface may change in any release.

mod access_key;
mod alerts;
mod error;
pub mod future_times;
mod generate;
mod iam_upload;
mod job;
mod kms_certificate;
mod kms_key;
pub mod manual;
mod meeting;
mod open_ring;
pub mod owner;
pub mod plan;
mod record;
mod rotator;
mod run;
mod step;
mod take;
mod verify;
mod watch;

pub use alerts::{AlertError, send_reload_alert, send_test_alert};
pub use error::Error;
pub use iam_upload::certificates_at_iam;
pub use job::{Rotate, test_alert_event};
pub use meeting::TEST_USER as MEETING_TEST_USER;
pub use record::Record;
pub use rotator::{RUN_TIME, Rotator};
pub use run::{Entry, rotate};
pub use step::Step;
pub use verify::verify;
