//! The terminal sign-in: the browser proves the user, and only the program that began it can redeem the result.

mod confirmation;
mod flow;
mod offer;
mod tickets;

pub use flow::TerminalFlow;
pub use offer::{Admission, Offer, Target};
