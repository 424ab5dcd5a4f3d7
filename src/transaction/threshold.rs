//! Which of an account's three thresholds an operation must reach.

use stellar_xdr::{Operation, OperationBody as Body};

use super::signer_change::SignerChange;

/// One of an account's thresholds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Threshold {
    Low,
    Medium,
    High,
}

impl Threshold {
    pub(crate) const ALL: [Self; 3] = [Self::Low, Self::Medium, Self::High];

    pub(super) fn of(operation: &Operation) -> Self {
        match &operation.body {
            Body::AccountMerge(_) => Self::High,
            Body::SetOptions(options) => {
                SignerChange::of(options).map_or(Self::Medium, |_| Self::High)
            }
            Body::AllowTrust(_)
            | Body::SetTrustLineFlags(_)
            | Body::BumpSequence(_)
            | Body::ClaimClaimableBalance(_)
            | Body::Inflation
            | Body::ExtendFootprintTtl(_)
            | Body::RestoreFootprint(_) => Self::Low,
            Body::CreateAccount(_)
            | Body::Payment(_)
            | Body::PathPaymentStrictReceive(_)
            | Body::PathPaymentStrictSend(_)
            | Body::ManageSellOffer(_)
            | Body::ManageBuyOffer(_)
            | Body::CreatePassiveSellOffer(_)
            | Body::ChangeTrust(_)
            | Body::ManageData(_)
            | Body::CreateClaimableBalance(_)
            | Body::BeginSponsoringFutureReserves(_)
            | Body::EndSponsoringFutureReserves
            | Body::RevokeSponsorship(_)
            | Body::Clawback(_)
            | Body::ClawbackClaimableBalance(_)
            | Body::LiquidityPoolDeposit(_)
            | Body::LiquidityPoolWithdraw(_)
            | Body::InvokeHostFunction(_) => Self::Medium,
        }
    }
}
