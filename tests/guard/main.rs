//! Scenarios that drive the binary over loopback, against mocks of their own.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing, clippy::panic)]

mod abuse;
mod access;
mod answerers;
mod before_signing;
mod checks;
mod commands;
mod config;
mod contract_calls;
mod controls;
mod deposits;
mod domains;
mod effects;
mod failover;
mod ledger;
mod library;
mod lists;
mod lookups;
mod mirror;
mod operations;
mod passthrough;
mod reload;
mod rpc;
mod rpc_alone;
mod sep37;
mod soak;
mod store;
mod submissions;
mod support;
mod trust;
mod upstreams;
