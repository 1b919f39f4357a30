//! Stand-ins for Huawei Cloud, a partner's site and the chat products, for fedbridge's demo and tests.
//!
//! This crate is internal: it is in no deployed function, and its interface may change in any
//! release. It shares no code with the functions, so that a mistake in their signing cannot be
//! cancelled by the same mistake here. `README.md` lists the routes, controls and switches.

mod browser;
mod chat;
mod clock;
mod control;
mod crypto;
mod error;
mod huawei;
mod page;
mod server;
mod shop;
mod web;
mod xml;

pub use browser::{Browser, Visit};
pub use chat::Chat;
pub use clock::{Clock, system_clock};
pub use error::Error;
pub use huawei::{Huawei, HuaweiOptions};
pub use server::{NetworkFault, serve};
pub use shop::{Shop, ShopOptions};
