//! A call of a contract, and the call that a smart wallet makes for it.

use std::iter::successors;

use stellar_xdr::{
    InvokeContractArgs, ScAddress, ScVal, SorobanAuthorizedFunction, SorobanAuthorizedInvocation,
};

use super::Address;

/// A wallet may own a wallet. Each level is walked apart, so their number is bounded.
const MAX_WALLETS: usize = 4;

/// A contract, one of its functions, and the arguments.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Call<'a> {
    pub(super) target: &'a ScAddress,
    pub(super) function: &'a [u8],
    pub(super) arguments: &'a [ScVal],
}

impl<'a> Call<'a> {
    /// `None` if the node deploys a contract.
    pub(super) fn of(node: &'a SorobanAuthorizedInvocation) -> Option<Self> {
        match &node.function {
            SorobanAuthorizedFunction::ContractFn(call) => Some(call.into()),
            SorobanAuthorizedFunction::CreateContractHostFn(_)
            | SorobanAuthorizedFunction::CreateContractV2HostFn(_) => None,
        }
    }

    /// `None` if its target is a balance or a pool.
    pub(super) fn contract(self) -> Option<Address> {
        Address::of_contract_value(self.target)
    }

    /// This call, and then the one that it asks a smart wallet to make. A contract authorizes the
    /// calls that it makes itself, so no tree has to show that one.
    pub(super) fn with_wrapped(self) -> impl Iterator<Item = Self> + Clone {
        successors(Some(self), |call| call.wrapped()).take(1 + MAX_WALLETS)
    }

    /// The holder, if it has the shape of CAP-73's `trust`.
    pub(super) fn trustor(self) -> Option<Address> {
        let (b"trust", [ScVal::Address(holder)]) = (self.function, self.arguments) else {
            return None;
        };
        Address::of_contract_value(holder)
    }

    /// OpenZeppelin's smart account has this function, and so have the wallets that are built on it.
    fn wrapped(self) -> Option<Self> {
        let (b"execute", [ScVal::Address(target), ScVal::Symbol(function), ScVal::Vec(Some(all))]) =
            (self.function, self.arguments)
        else {
            return None;
        };
        Some(Self { target, function, arguments: all })
    }
}

impl<'a> From<&'a InvokeContractArgs> for Call<'a> {
    fn from(call: &'a InvokeContractArgs) -> Self {
        Self {
            target: &call.contract_address,
            function: &call.function_name,
            arguments: &call.args,
        }
    }
}
