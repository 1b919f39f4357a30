//! HTTP as the handlers see it, whatever the host.

pub(crate) mod answered_cookie;
mod body;
mod brand;
mod color;
mod cookie;
pub(crate) mod cookie_probe;
mod error_category;
mod error_page;
mod known_as;
mod language;
mod logo;
mod menu;
mod page;
mod request;
mod response;
mod start_cookie;
mod start_link;

pub use body::JsonBody;
pub use brand::Brand;
pub(crate) use brand::{BrandOptions, Home};
pub use cookie::Cookie;
pub use error_page::{Attempt, ErrorPage};
pub use known_as::known_as;
pub use language::Language;
pub(crate) use logo::Logo;
pub use menu::{Item, Menu, Row};
pub use page::{Button, Form, Page};
pub use request::{Query, Request};
pub use response::Response;
pub use start_cookie::StartCookie;
pub use start_link::StartLink;
