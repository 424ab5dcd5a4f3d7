//! The effects of a contract call, and of the calls that it authorizes.
//!
//! A token moves an account's funds only by a call that the account has authorized, arguments and
//! all. Recursion here is bounded by the depth limit under which the envelope was decoded.

use ethnum::U256;
use stellar_xdr::{
    HostFunction, InvokeContractArgs, InvokeHostFunctionOp, ScVal, SorobanAuthorizedFunction,
    SorobanAuthorizedInvocation,
};

use super::{Allowance, Control, EffectKind, Transfer, Via};
use crate::transaction::{
    Address, Amount, Asset, Envelope, Funds, Payee, amount::base_units, credential::authorizer_of,
    value::addresses_in,
};

/// The functions by which asset contracts, the common smart wallets, OpenZeppelin's contracts and
/// their like get a new owner or signer.
const OWNER_FUNCTIONS: &[&str] = &[
    "set_admin",
    "change_admin",
    "update_admin",
    "transfer_admin",
    "transfer_admin_role",
    "propose_admin",
    "set_owner",
    "change_owner",
    "update_owner",
    "transfer_owner",
    "transfer_ownership",
    "commit_transfer_ownership",
    "renounce_ownership",
    "add_signer",
    "batch_add_signer",
    "update_signer",
    "add_context_rule",
];

/// Those by which they get new code, which can then do anything.
const CODE_FUNCTIONS: &[&str] = &[
    "upgrade",
    "upgrade_to",
    "upgrade_contract",
    "upgrade_wasm",
    "commit_upgrade",
    "apply_upgrade",
    "update_contract",
    "update_contract_code",
    "update_contract_wasm",
    "update_current_contract_wasm",
    "update_wasm",
    "set_code",
];

/// One call in an authorization tree, at any depth.
pub(crate) struct AuthorizedCall {
    pub(crate) operation: usize,
    pub(crate) authorizer: Address,
    /// `None` if what it calls is no contract's address.
    pub(crate) contract: Option<Address>,
    /// Whether it is a token call whose `from` is its authorizer, and so one of their outflows.
    pub(crate) spends_own_tokens: bool,
}

impl Envelope {
    pub(crate) fn authorized_calls(&self) -> Vec<AuthorizedCall> {
        let mut calls = Vec::new();
        for (operation, op) in self.invocations() {
            for tree in &op.auth {
                let source = self.actor(Some(operation)).address;
                let authorizer = authorizer_of(tree).unwrap_or(source);
                visit_calls(&tree.root_invocation, &mut |call| {
                    let contract = Address::of_contract_value(&call.contract_address);
                    let spends_own_tokens = payer_of(call, authorizer) == Some(authorizer);
                    calls.push(AuthorizedCall {
                        operation,
                        authorizer,
                        contract,
                        spends_own_tokens,
                    });
                });
            }
        }
        calls
    }

    /// Those in the arguments of the call that `operation` invokes, which a wallet shows its user.
    pub(crate) fn addresses_in_arguments(&self, operation: usize) -> Vec<Address> {
        let Some(op) = self.invocation(operation) else { return Vec::new() };
        let arguments = match &op.host_function {
            HostFunction::InvokeContract(call) => call.args.as_slice(),
            HostFunction::CreateContractV2(new) => new.constructor_args.as_slice(),
            HostFunction::CreateContract(_) | HostFunction::UploadContractWasm(_) => &[],
        };
        arguments.iter().flat_map(addresses_in).collect()
    }

    /// The token and the payee, if the call that `operation` invokes is a transfer or a mint.
    pub(crate) fn invoked_payment(&self, operation: Option<usize>) -> Option<(Address, Address)> {
        let op = self.invocation(operation?)?;
        let HostFunction::InvokeContract(call) = &op.host_function else { return None };
        let effect = effect_of(call, self.actor(operation).address, &Asset::Token)?;
        let EffectKind::Transfer(Transfer { to, via, .. }) = effect else { return None };
        Some((via.contract()?, to?.address))
    }

    /// Each contract that is invoked or in an authorization tree, with its operation.
    pub(crate) fn called_contracts(&self) -> Vec<(usize, Address)> {
        let mut called = Vec::new();
        for (index, op) in self.invocations() {
            let mut note = |call: &InvokeContractArgs| {
                let contract = Address::of_contract_value(&call.contract_address);
                called.extend(contract.map(|contract| (index, contract)));
            };
            if let HostFunction::InvokeContract(call) = &op.host_function {
                note(call);
            }
            op.auth.iter().for_each(|tree| visit_calls(&tree.root_invocation, &mut note));
        }
        called
    }
}

/// `add` also gets the place of the effect's tree, if that has address credentials.
pub(super) fn read(
    op: &InvokeHostFunctionOp,
    source: Address,
    asset_of: &dyn Fn(Address) -> Asset,
    add: &mut dyn FnMut(EffectKind, Option<usize>),
) {
    match &op.host_function {
        HostFunction::InvokeContract(call) => match effect_of(call, source, asset_of) {
            // The tree gives this effect, with its real authorizer.
            Some(_) if op.auth.iter().any(|tree| call_of(&tree.root_invocation) == Some(call)) => {}
            Some(effect) => add(effect, None),
            None => {
                let contract = Address::of_contract_value(&call.contract_address);
                let function = call.function_name.to_utf8_string_lossy();
                add(EffectKind::Call { account: source, contract, function }, None);
            }
        },
        HostFunction::CreateContract(_)
        | HostFunction::CreateContractV2(_)
        | HostFunction::UploadContractWasm(_) => add(EffectKind::Other { account: source }, None),
    }
    for (place, tree) in op.auth.iter().enumerate() {
        let signer = authorizer_of(tree);
        visit_calls(&tree.root_invocation, &mut |call| {
            if let Some(effect) = effect_of(call, signer.unwrap_or(source), asset_of) {
                add(effect, signer.map(|_| place));
            }
        });
    }
}

fn visit_calls(node: &SorobanAuthorizedInvocation, visit: &mut impl FnMut(&InvokeContractArgs)) {
    call_of(node).map(&mut *visit);
    node.sub_invocations.iter().for_each(|below| visit_calls(below, visit));
}

fn call_of(node: &SorobanAuthorizedInvocation) -> Option<&InvokeContractArgs> {
    match &node.function {
        SorobanAuthorizedFunction::ContractFn(call) => Some(call),
        SorobanAuthorizedFunction::CreateContractHostFn(_)
        | SorobanAuthorizedFunction::CreateContractV2HostFn(_) => None,
    }
}

/// The `from` of a token call. A mint has none.
fn payer_of(call: &InvokeContractArgs, authorizer: Address) -> Option<Address> {
    let effect = effect_of(call, authorizer, &Asset::Token)?;
    let is_mint = matches!(effect, EffectKind::Transfer(Transfer { via: Via::Mint { .. }, .. }));
    (effect.funds().is_some() && !is_mint).then(|| effect.account())
}

/// `None` unless the call has the shape of a token's function, or hands over control.
fn effect_of(
    call: &InvokeContractArgs,
    authorizer: Address,
    asset_of: &dyn Fn(Address) -> Asset,
) -> Option<EffectKind> {
    use ScVal::Address as At;
    let contract = Address::of_contract_value(&call.contract_address)?;
    let funds = |value| Funds { asset: asset_of(contract), amount: amount_of(value) };
    let (from, to, value, via) = match (call.function_name.as_slice(), call.args.as_slice()) {
        (b"transfer", [At(from), At(to), value])
        | (b"transfer_from", [_, At(from), At(to), value]) => {
            (Address::of_contract_value(from)?, Some(to), value, Via::TokenTransfer { contract })
        }
        (b"burn", [At(from), value]) | (b"burn_from", [_, At(from), value]) => {
            (Address::of_contract_value(from)?, None, value, Via::Burn { contract })
        }
        (b"mint", [At(to), value]) => (authorizer, Some(to), value, Via::Mint { contract }),
        (b"approve", [At(from), At(spender), value, ledger]) => {
            return Some(EffectKind::Allowance(Allowance {
                from: Address::of_contract_value(from)?,
                spender: Payee::of_contract_value(spender),
                funds: funds(value),
                contract,
                until_ledger: if let ScVal::U32(ledger) = ledger { Some(*ledger) } else { None },
            }));
        }
        (name, arguments) => {
            let mut known = OWNER_FUNCTIONS.iter().chain(CODE_FUNCTIONS);
            let function = known.find(|known| known.as_bytes() == name)?;
            return Some(EffectKind::Control(Control::Call {
                account: authorizer,
                contract,
                function,
                replaces_code: CODE_FUNCTIONS.contains(function),
                names: arguments.iter().flat_map(addresses_in).collect(),
            }));
        }
    };
    let to = to.and_then(Payee::of_contract_value);
    Some(EffectKind::Transfer(Transfer { from, to, funds: funds(value), via }))
}

/// The standard's amounts are `i128`, and some tokens use another integer of 64 or 128 bits.
#[allow(clippy::wildcard_enum_match_arm, reason = "any other type sets no bound, which is safe")]
fn amount_of(value: &ScVal) -> Amount {
    Amount::AtMost(match value {
        ScVal::I128(parts) => base_units(parts),
        ScVal::I64(number) => base_units(*number),
        ScVal::U128(parts) => U256::new(parts.into()),
        ScVal::U64(number) => U256::from(*number),
        _ => return Amount::Unbounded,
    })
}
