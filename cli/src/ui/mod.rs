//! All that the command shows and asks goes through one value, [`Ui`]. A test gives it a console of its own.

mod console;
mod output;
mod questions;
#[cfg(test)]
pub(crate) mod scripted;
mod sheet;

pub(crate) use console::{Console, Fits, Stdio, Stream};
pub(crate) use output::{Colour, Ui};
pub(crate) use questions::Choice;
pub(crate) use sheet::{Format, Sheet};
