//! The effects of a contract call, and of the calls that it authorizes.
//!
//! A token moves an account's funds only by a call that the account has authorized, arguments and
//! all.

use stellar_xdr::{HostFunction, InvokeHostFunctionOp, ScVal};

use super::{
    Allowance, Control, EffectKind, StepPlace, Swap, Transfer, Via,
    steps::{Basis, Step, steps},
};
use crate::transaction::{
    Address, Amount, Asset, Envelope, Funds, Payee, Stroops,
    amount::base_units,
    call::Call,
    value::{addresses_in, units_of},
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

/// One call in an authorization tree, at any depth, or one that a smart wallet makes for it.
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
        let in_trees = self.steps().filter(|(_, step)| step.basis != Basis::Invoked);
        let authorized = |(operation, step): (usize, Step<'_>)| {
            let call = step.call()?;
            Some(AuthorizedCall {
                operation,
                authorizer: step.actor,
                contract: call.contract(),
                spends_own_tokens: payer_of(call, step.actor) == Some(step.actor),
            })
        };
        in_trees.filter_map(authorized).collect()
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

    /// The token and the payee, if the call that `operation` invokes is a transfer or a mint, or
    /// asks a smart wallet for one.
    pub(crate) fn invoked_payment(&self, operation: Option<usize>) -> Option<(Address, Address)> {
        let op = self.invocation(operation?)?;
        let HostFunction::InvokeContract(call) = &op.host_function else { return None };
        let call = Call::from(call).with_wrapped().last()?;
        let effect = effect_of(call, self.actor(operation).address, &Asset::Token)?;
        let EffectKind::Transfer(Transfer { to, via, .. }) = effect else { return None };
        Some((via.contract()?, to?.address))
    }

    /// Each contract that is invoked or in an authorization tree, with its operation.
    pub(crate) fn called_contracts(&self) -> Vec<(usize, Address)> {
        self.steps().filter_map(|(index, step)| Some((index, step.call()?.contract()?))).collect()
    }

    /// The smart wallets that are asked to make a call, with repeats.
    pub(in crate::transaction) fn executing_wallets(&self) -> impl Iterator<Item = Address> {
        self.steps().filter(|(_, step)| step.actor != step.signer).map(|(_, step)| step.actor)
    }

    /// Each with its operation.
    pub(super) fn steps(&self) -> impl Iterator<Item = (usize, Step<'_>)> {
        self.invocations().flat_map(|(index, op)| {
            steps(op, self.actor(Some(index)).address).into_iter().map(move |step| (index, step))
        })
    }
}

/// Gives one effect for each step.
pub(super) fn read(
    op: &InvokeHostFunctionOp,
    source: Address,
    asset_of: &dyn Fn(Address) -> Asset,
    add: &mut dyn FnMut(EffectKind, Option<StepPlace>),
) {
    for (index, step) in steps(op, source).into_iter().enumerate() {
        let account = step.actor;
        let effect = step.call().map_or(EffectKind::Other { account }, |call| {
            // The other address's tree gives that outflow.
            let is_repeated = step.has_its_own_node && payer_of(call, account).is_some();
            effect_of(call, account, asset_of).filter(|_| !is_repeated).unwrap_or_else(|| {
                EffectKind::Call {
                    account,
                    contract: call.contract(),
                    function: String::from_utf8_lossy(call.function).into_owned(),
                    swap: Swap::of(call, asset_of).filter(|_| !step.is_within_a_swap).map(Box::new),
                }
            })
        });
        let signed_tree =
            if let Basis::SignedTree(place) = step.basis { Some(place) } else { None };
        add(effect, Some(StepPlace { index, signer: step.signer, signed_tree }));
    }
}

/// The `from` of a token call. A mint has none.
fn payer_of(call: Call<'_>, authorizer: Address) -> Option<Address> {
    let effect = effect_of(call, authorizer, &Asset::Token)?;
    let is_mint = matches!(effect, EffectKind::Transfer(Transfer { via: Via::Mint { .. }, .. }));
    (effect.funds().is_some() && !is_mint).then(|| effect.account())
}

/// `None` unless the call has the shape of a token's function, or hands over control.
fn effect_of(
    call: Call<'_>,
    authorizer: Address,
    asset_of: &dyn Fn(Address) -> Asset,
) -> Option<EffectKind> {
    use ScVal::Address as At;
    let contract = call.contract()?;
    // A function of that name may do anything in a contract that is not a classic asset's.
    if let Some(account @ Address::Account(_)) = call.trustor()
        && let asset @ Asset::Issued(_) = asset_of(contract)
    {
        let limit = Stroops(base_units(i64::MAX));
        return Some(EffectKind::Trustline { account, asset: Some(asset), limit });
    }
    let funds = |value| {
        let amount = units_of(value).map_or(Amount::Unbounded, Amount::AtMost);
        Funds { asset: asset_of(contract), amount }
    };
    let (from, to, value, via) = match (call.function, call.arguments) {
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
