//! One suite for both stores. `cargo test -- --include-ignored` adds PostgreSQL.

mod alerts;
mod conditional_writes;
mod connections;
mod copy;
mod decisions;
mod failures;
mod flood;
mod keys;
mod listing_requests;
mod log_order;
mod overrides;
mod payments;
mod resubmissions;
mod typed_search;
mod upgrade;
mod versions;
