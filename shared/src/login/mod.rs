//! Who the user is: the browser's trip to a source of users and back, bearer tokens, and workloads' tokens.

mod bearer;
mod callback;
mod choice;
mod redirect;
mod workload;

pub use bearer::BearerAuth;
pub use callback::{LoginCallback, LoginResult};
pub use choice::{SourceChoice, choose_source};
pub use redirect::LoginRedirect;
pub use workload::WorkloadAuth;
