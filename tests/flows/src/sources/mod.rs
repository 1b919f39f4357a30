//! Sources of users beside the handoff and OIDC, and several at once.

mod apart;
mod chat;
mod choice;
mod rig;
mod settings;
