//! Recognises a contract call that acts against an address, and does nothing else.

use stellar_xdr::{
    Asset, HostFunction, Int128Parts, InvokeContractArgs, InvokeHostFunctionOp, LedgerKey,
    LedgerKeyTrustLine, Operation, OperationBody, ScAddress, ScVal, SorobanAuthorizationEntry,
    SorobanAuthorizedFunction, TrustLineAsset,
};

use super::{Address, Exit, Network, value::addresses_in};

/// An invoked call that is an exit for the address in one of its arguments.
#[derive(Clone, Copy)]
pub(super) struct ExitCall<'a> {
    pub(super) call: &'a InvokeContractArgs,
    pub(super) exit: Exit,
    /// The argument that names whom the call acts against.
    pub(super) target: &'a ScVal,
    /// For an allowance, whose it is.
    pub(super) owner: Option<&'a ScVal>,
}

impl<'a> ExitCall<'a> {
    /// A contract call is its transaction's only operation.
    pub(super) fn among(operations: &'a [Operation]) -> Option<Self> {
        let [Operation { body: OperationBody::InvokeHostFunction(only), .. }] = operations else {
            return None;
        };
        Self::of(only)
    }

    /// Any contract can give a function one of these names, so the call must be all that is
    /// authorized.
    pub(super) fn of(operation: &'a InvokeHostFunctionOp) -> Option<Self> {
        use ScVal::{Address, Bool, I128, U32};
        const ZERO: ScVal = I128(Int128Parts { hi: 0, lo: 0 });
        let HostFunction::InvokeContract(call) = &operation.host_function else { return None };
        let (exit, target, owner) = match (call.function_name.as_slice(), call.args.as_slice()) {
            (b"approve", [owner @ Address(_), spender @ Address(_), ZERO, U32(_)]) => {
                (Exit::AllowanceRevoked, spender, Some(owner))
            }
            // A careless token would pay out a negative amount.
            (b"clawback", [holder @ Address(_), I128(Int128Parts { hi: 0.., .. })]) => {
                (Exit::ClawedBack, holder, None)
            }
            (b"set_authorized", [holder @ Address(_), Bool(false)]) => {
                (Exit::Deauthorized, holder, None)
            }
            // Some wallets first say which of their rules the signer belongs to.
            (b"remove_signer", [signer] | [U32(_), signer]) => (Exit::SignerRemoved, signer, None),
            _ => return None,
        };
        let is_the_call = |SorobanAuthorizationEntry { root_invocation: root, .. }: &_| {
            root.sub_invocations.is_empty()
                && matches!(&root.function, SorobanAuthorizedFunction::ContractFn(f) if f == call)
        };
        operation.auth.iter().all(is_the_call).then_some(Self { call, exit, target, owner })
    }

    /// Tells whether the call must write a ledger entry to do what its name says.
    pub(super) fn own_entries(self, network: Network) -> impl Fn(&LedgerKey) -> bool {
        let mut targets = addresses_in(self.target);
        targets.sort_unstable();
        move |key| {
            let is_target = |address: &Address| targets.binary_search(address).is_ok();
            if let LedgerKey::ContractData(entry) = key {
                return entry.contract == self.call.contract_address
                    && match self.owner {
                        Some(owner) => allowance_of(&entry.key) == Some((owner, self.target)),
                        None => addresses_in(&entry.key).iter().all(is_target),
                    };
            }
            let LedgerKey::Trustline(line) = key else { return false };
            self.owner.is_none()
                && is_target(&Address::from(&line.account_id))
                && contract_of(line, network).as_ref() == Some(&self.call.contract_address)
        }
    }
}

/// The owner and the spender. Tokens key an allowance by the word `Allowance` and the two
/// addresses, as a struct or as a tuple.
fn allowance_of(key: &ScVal) -> Option<(&ScVal, &ScVal)> {
    let ScVal::Vec(Some(key)) = key else { return None };
    let [ScVal::Symbol(name), fields @ ..] = key.as_slice() else { return None };
    let pair = match fields {
        [first, second] => (first, second),
        [ScVal::Map(Some(fields))] => match fields.as_slice() {
            [a, b] if [a, b].iter().all(|field| matches!(field.key, ScVal::Symbol(_))) => {
                (&a.val, &b.val)
            }
            _ => return None,
        },
        _ => return None,
    };
    (name.as_slice() == b"Allowance").then_some(pair)
}

fn contract_of(line: &LedgerKeyTrustLine, network: Network) -> Option<ScAddress> {
    network.asset_contract(match &line.asset {
        TrustLineAsset::CreditAlphanum4(credit) => Asset::CreditAlphanum4(credit.clone()),
        TrustLineAsset::CreditAlphanum12(credit) => Asset::CreditAlphanum12(credit.clone()),
        TrustLineAsset::Native | TrustLineAsset::PoolShare(_) => return None,
    })
}
