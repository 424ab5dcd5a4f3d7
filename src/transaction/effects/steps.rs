//! Every call that an operation invokes or authorizes, each with whoever stands behind it.
//!
//! Recursion here is bounded by the depth limit under which the envelope was decoded.

use std::{cell::OnceCell, collections::BTreeSet};

use stellar_xdr::{HostFunction, InvokeHostFunctionOp, ScVal, SorobanAuthorizedInvocation};

use super::Swap;
use crate::transaction::{Address, Asset, call::Call, credential::authorizer_of};

/// One call, deployment or upload.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub(super) action: Action<'a>,
    /// The authorizer of its tree, or else the operation's source.
    pub(super) signer: Address,
    /// The same, unless a smart wallet makes the call.
    pub(super) actor: Address,
    pub(super) basis: Basis,
    /// A swap's own limit covers the calls below it, which routers make without one.
    pub(super) is_within_a_swap: bool,
    /// Whether a wallet makes this call for another address, whose tree has it too.
    pub(super) has_its_own_node: bool,
}

/// What a step does.
#[derive(Clone, Copy)]
pub(super) enum Action<'a> {
    Call(Call<'a>),
    Deployment,
    /// Of this many bytes.
    Upload(usize),
}

/// Where a step comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    Invoked,
    /// A tree that the transaction's own signatures authorize.
    SourceTree,
    /// The tree at this place, which is signed apart from the transaction.
    SignedTree(usize),
}

/// The steps of one operation so far.
struct Walk<'a> {
    op: &'a InvokeHostFunctionOp,
    source: Address,
    /// The calls of all trees, each with its authorizer. Only a wrapped call needs them.
    authorized: OnceCell<BTreeSet<(Address, Call<'a>)>>,
    steps: Vec<Step<'a>>,
}

/// In order. What is invoked comes first, unless a tree starts with it and so names its real actor.
pub(super) fn steps(op: &InvokeHostFunctionOp, source: Address) -> Vec<Step<'_>> {
    let mut walk = Walk { op, source, authorized: OnceCell::new(), steps: Vec::new() };
    let mut roots = op.auth.iter().map(|tree| Call::of(&tree.root_invocation));
    let action = Action::from(&op.host_function);
    let starts_a_tree = match action {
        Action::Call(call) => roots.any(|root| root == Some(call)),
        Action::Deployment => roots.any(|root| root.is_none()),
        Action::Upload(_) => false,
    };
    if !starts_a_tree {
        walk.add(action, source, Basis::Invoked, false);
    }
    for (place, tree) in op.auth.iter().enumerate() {
        match authorizer_of(tree) {
            Some(signer) => {
                walk.node(&tree.root_invocation, signer, Basis::SignedTree(place), false)
            }
            None => walk.node(&tree.root_invocation, source, Basis::SourceTree, false),
        }
    }
    walk.steps
}

impl<'a> Walk<'a> {
    fn node(
        &mut self,
        node: &'a SorobanAuthorizedInvocation,
        signer: Address,
        basis: Basis,
        is_within_a_swap: bool,
    ) {
        let action = Call::of(node).map_or(Action::Deployment, Action::Call);
        self.add(action, signer, basis, is_within_a_swap);
        let is_a_swap = |call| Swap::of(call, &Asset::Token).is_some();
        let calls = Call::of(node).into_iter().flat_map(Call::with_wrapped);
        let is_within_a_swap = is_within_a_swap || calls.last().is_some_and(is_a_swap);
        for below in &node.sub_invocations {
            self.node(below, signer, basis, is_within_a_swap);
        }
    }

    fn add(&mut self, action: Action<'a>, signer: Address, basis: Basis, is_within_a_swap: bool) {
        let step = Step {
            action,
            signer,
            actor: signer,
            basis,
            is_within_a_swap,
            has_its_own_node: false,
        };
        self.steps.push(step);
        let Action::Call(call) = step.action else { return };
        for (outer, inner) in call.with_wrapped().zip(call.with_wrapped().skip(1)) {
            let Some(wallet) = outer.contract() else { return };
            // A token's first argument is who must authorize.
            let first =
                if let [ScVal::Address(one), ..] = inner.arguments { Some(one) } else { None };
            let other = first.and_then(Address::of_contract_value).filter(|one| *one != wallet);
            let has_its_own_node =
                other.is_some_and(|one| self.authorized().contains(&(one, inner)));
            self.steps.push(Step {
                action: Action::Call(inner),
                actor: wallet,
                has_its_own_node,
                ..step
            });
        }
    }

    fn authorized(&self) -> &BTreeSet<(Address, Call<'a>)> {
        self.authorized.get_or_init(|| {
            let mut calls = BTreeSet::new();
            for tree in &self.op.auth {
                let signer = authorizer_of(tree).unwrap_or(self.source);
                let mut nodes = vec![&tree.root_invocation];
                while let Some(node) = nodes.pop() {
                    calls.extend(Call::of(node).map(|call| (signer, call)));
                    nodes.extend(&node.sub_invocations);
                }
            }
            calls
        })
    }
}

impl<'a> Step<'a> {
    pub(super) fn call(&self) -> Option<Call<'a>> {
        let Action::Call(call) = self.action else { return None };
        Some(call)
    }
}

impl<'a> From<&'a HostFunction> for Action<'a> {
    fn from(function: &'a HostFunction) -> Self {
        match function {
            HostFunction::InvokeContract(call) => Self::Call(call.into()),
            HostFunction::CreateContract(_) | HostFunction::CreateContractV2(_) => Self::Deployment,
            HostFunction::UploadContractWasm(code) => Self::Upload(code.len()),
        }
    }
}
