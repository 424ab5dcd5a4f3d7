//! Scenarios that drive the binary over loopback, against mocks of their own.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing, clippy::panic)]

mod commands;
mod library;
mod lists;
mod lookups;
mod mirror;
mod operations;
mod passthrough;
mod sep37;
mod submissions;
mod support;
mod upstreams;
