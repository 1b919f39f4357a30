//! In-process tests of every flow: the real handlers, a fake clock, and the simulator with no sockets between them.
//! Tests of the binaries, and against other people's software, are in `tests/e2e`.
//!
//! A long simulation, or a test that starts a program, is marked `#[ignore]`; `scripts/test --all` runs those.

#![cfg(test)]

mod accounts;
mod agencies;
mod agency_keys;
mod bearer;
mod bind;
mod caches;
mod corpus;
mod customers;
mod docs;
mod gateways;
mod generic;
mod handoff;
mod huawei_faults;
mod kms;
mod logins;
mod logout;
mod meeting;
mod metadata;
mod oidc;
mod pages;
mod partner;
mod portal;
mod post_binding;
mod properties;
mod requests;
mod required_acr;
mod rig;
mod rings;
mod rotation;
mod rules;
mod rules_model;
mod schema;
mod services;
mod settings_mistakes;
mod sources;
mod start_again;
mod tickets;
mod tokens;
mod workloads;
