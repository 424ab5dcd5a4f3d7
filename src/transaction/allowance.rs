//! Recognises a call that takes a token allowance back, and does nothing else.

use stellar_xdr::{
    HostFunction, Int128Parts, InvokeHostFunctionOp, LedgerKeyContractData, Operation,
    OperationBody, ScAddress, ScVal, SorobanAuthorizationEntry, SorobanAuthorizedFunction,
};

#[derive(Clone, Copy)]
pub(super) struct Revocation<'a> {
    pub(super) token: &'a ScAddress,
    pub(super) owner: &'a ScAddress,
    pub(super) spender: &'a ScAddress,
}

impl<'a> Revocation<'a> {
    /// A contract call is its transaction's only operation.
    pub(super) fn among(operations: &'a [Operation]) -> Option<Self> {
        let [Operation { body: OperationBody::InvokeHostFunction(only), .. }] = operations else {
            return None;
        };
        Self::of(only)
    }

    /// Any contract can name a function `approve`, so the call must be all that is authorized.
    pub(super) fn of(operation: &'a InvokeHostFunctionOp) -> Option<Self> {
        const ZERO: ScVal = ScVal::I128(Int128Parts { hi: 0, lo: 0 });
        let HostFunction::InvokeContract(call) = &operation.host_function else { return None };
        let (b"approve", [ScVal::Address(owner), ScVal::Address(spender), ZERO, ScVal::U32(_)]) =
            (call.function_name.as_slice(), call.args.as_slice())
        else {
            return None;
        };
        let is_the_call = |SorobanAuthorizationEntry { root_invocation: root, .. }: &_| {
            root.sub_invocations.is_empty()
                && matches!(&root.function, SorobanAuthorizedFunction::ContractFn(f) if f == call)
        };
        let revocation = Self { token: &call.contract_address, owner, spender };
        operation.auth.iter().all(is_the_call).then_some(revocation)
    }

    /// Whether `entry` is this allowance, and so no balance. Tokens key one by the word
    /// `Allowance` and the two addresses, as a struct or as a tuple.
    pub(super) fn is_stored_at(&self, entry: &LedgerKeyContractData) -> bool {
        let ScVal::Vec(Some(key)) = &entry.key else { return false };
        let [ScVal::Symbol(name), fields @ ..] = key.as_slice() else { return false };
        let (first, second) = match fields {
            [first, second] => (first, second),
            [ScVal::Map(Some(fields))] => match fields.as_slice() {
                [a, b] if [a, b].iter().all(|field| matches!(field.key, ScVal::Symbol(_))) => {
                    (&a.val, &b.val)
                }
                _ => return false,
            },
            _ => return false,
        };
        entry.contract == *self.token
            && name.as_slice() == b"Allowance"
            && matches!(first, ScVal::Address(owner) if owner == self.owner)
            && matches!(second, ScVal::Address(spender) if spender == self.spender)
    }
}
