//! The terminal sign-in: the browser proves the user, and only the program that began it can redeem the result.

mod confirmation;
mod ending;
mod flow;
mod listing;
mod offer;
mod tickets;

pub use ending::ENDED_WELL;
pub use flow::{OpenCode, TIME_HEADER, TerminalFlow};
pub use listing::{ListedChoice, Listing};
pub use offer::{Admission, Offer, Subject};
