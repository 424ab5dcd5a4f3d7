//! Everything that goes to Horizon or Stellar RPC.
//!
//! A door reads a submission, hands it to the gate, and sends what the gate has cleared. The two
//! doors differ only in how they read a request and write an answer.

mod answer;
mod caller;
mod headers;
mod horizon;
mod passthrough;
mod relay;
mod rpc;
mod sign;
mod upstream_outcome;

#[cfg(any(fuzzing, test))]
pub(crate) use self::rpc::fuzz as fuzz_rpc;
pub(crate) use self::{
    caller::Caller,
    horizon::{Endpoint, HorizonDoor},
    passthrough::Passthrough,
    relay::Relay,
    rpc::{RpcDoor, refuse as refuse_rpc},
    sign::sign,
};
