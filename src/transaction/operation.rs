//! Operation types under the names that Horizon gives them.

use std::fmt;

use stellar_xdr::{Operation, OperationType};

/// The type of an operation, without its content.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OperationKind(OperationType);

impl OperationKind {
    pub(crate) const ACCOUNT_MERGE: Self = Self(OperationType::AccountMerge);
    pub(crate) const BEGIN_SPONSORING: Self = Self(OperationType::BeginSponsoringFutureReserves);
    pub(crate) const CHANGE_TRUST: Self = Self(OperationType::ChangeTrust);
    pub(crate) const CLAWBACK: Self = Self(OperationType::Clawback);
    pub(crate) const CLAWBACK_CLAIMABLE_BALANCE: Self =
        Self(OperationType::ClawbackClaimableBalance);
    pub(crate) const CREATE_CLAIMABLE_BALANCE: Self = Self(OperationType::CreateClaimableBalance);
    pub(crate) const INVOKE_HOST_FUNCTION: Self = Self(OperationType::InvokeHostFunction);
    pub(crate) const SET_OPTIONS: Self = Self(OperationType::SetOptions);
    /// Those whose purpose is to bring funds to an address.
    pub(crate) const PAYING: [Self; 7] = [
        Self(OperationType::Payment),
        Self(OperationType::PathPaymentStrictSend),
        Self(OperationType::PathPaymentStrictReceive),
        Self(OperationType::CreateAccount),
        Self::ACCOUNT_MERGE,
        Self(OperationType::ClaimClaimableBalance),
        Self::INVOKE_HOST_FUNCTION,
    ];

    pub(super) fn of(operation: &Operation) -> Self {
        Self(operation.body.discriminant())
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        OperationType::VARIANTS.into_iter().map(Self)
    }
}

impl fmt::Display for OperationKind {
    /// Horizon's names are the XDR names in snake case.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, letter) in self.0.name().char_indices() {
            let separator = if position > 0 && letter.is_ascii_uppercase() { "_" } else { "" };
            write!(f, "{separator}{}", letter.to_ascii_lowercase())?;
        }
        Ok(())
    }
}
