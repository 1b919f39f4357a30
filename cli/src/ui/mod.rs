//! All that the command shows and asks goes through one value, [`Ui`]. A test gives it a console of its own.

mod console;
mod output;
mod questions;
#[cfg(test)]
pub(crate) mod scripted;

pub(crate) use console::{Console, Stdio, Stream};
pub(crate) use output::{Colour, Ui};
pub(crate) use questions::Choice;
