//! The terminal sign-in: the browser proves the user, and only the program that began it can redeem the result.

mod code;
mod confirmation;
mod ending;
mod flow;
mod listing;
mod offer;
mod retry;
mod tickets;

pub use code::OpenCode;
pub use ending::ENDED_WELL;
pub use flow::{TIME_HEADER, TerminalFlow};
pub use listing::{ListedChoice, Listing};
pub use offer::{Admission, Offer, Subject};
