//! Gathers the facts about a transaction, and applies the policy.

mod ledger_facts;
mod live_policy;
mod local_facts;
mod overrides;
mod policy_file;
mod screener;
mod signers;
mod warnings;

pub(crate) use self::{
    live_policy::LivePolicy,
    policy_file::{load_policy, read_policy},
    screener::{Screened, Screener},
};
