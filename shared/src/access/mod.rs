//! Who may take which agency, and for how long. It does no I/O, so the broker enforces and the command explains with
//! the same code.

mod decision;
mod permit;
mod review;
mod target;
mod verdict;

pub use decision::{Access, Choice, Decision, could_admit};
pub use permit::Permit;
pub use review::doubts;
pub use target::Target;
pub use verdict::{Unmet, has_ended, longest, unmet};
