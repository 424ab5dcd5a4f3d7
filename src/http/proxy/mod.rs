//! Everything that goes to Horizon or Stellar RPC.
//!
//! A door reads a submission, hands it to the gate, and sends what the gate has cleared. The two
//! doors differ only in how they read a request and write an answer.

mod answer;
mod headers;
mod horizon;
mod passthrough;
mod relay;
mod rpc;
mod upstream_outcome;

#[cfg(any(fuzzing, test))]
pub(crate) use self::rpc::fuzz as fuzz_rpc;
pub(crate) use self::{
    horizon::{Endpoint, HorizonDoor},
    passthrough::Passthrough,
    relay::Relay,
    rpc::RpcDoor,
};
use super::web::ClientAddress;

/// Who is asking, and how they reach the guard.
pub(crate) struct Caller {
    pub(crate) address: ClientAddress,
    /// What links must start with: no trailing slash, and nothing that JSON would escape.
    pub(crate) base_url: String,
}
