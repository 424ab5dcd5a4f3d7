//! What each operation and each authorized call does.
//!
//! Nothing is simulated: what is signed bounds what can leave. In doubt, an amount errs upwards.

mod call_sentences;
mod calls;
mod debits;
mod description;
mod forecast;
mod operations;
mod outflows;
mod sentences;
mod steps;
mod swap;
mod words;

#[cfg(test)]
mod tests;

use serde::{Serialize, Serializer, ser::SerializeMap};

pub(super) use self::words::Words;
pub(crate) use self::{
    calls::AuthorizedCall,
    debits::{Counter, Debit, Paying, Share},
    description::{Described, DescribedEffect, Description},
    forecast::Forecast,
    outflows::Outflow,
    swap::Swap,
};
use super::{Address, Asset, Funds, Payee, SignerChange, Stroops};

/// One thing that a transaction does. It serializes as in docs/effects.md.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Effect {
    pub(crate) operation: usize,
    #[serde(flatten)]
    pub(crate) kind: EffectKind,
    /// `None` unless its operation invokes a host function.
    #[serde(skip)]
    step: Option<StepPlace>,
}

/// Which of an operation's steps an effect is of.
#[derive(Debug, Clone, Copy)]
struct StepPlace {
    index: usize,
    signer: Address,
    /// The place of its authorization tree, if that is signed apart from the transaction.
    signed_tree: Option<usize>,
}

/// An effect's `type`, with the fields that fit it.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum EffectKind {
    Transfer(Transfer),
    /// An amount of zero cancels it.
    Offer {
        from: Address,
        #[serde(flatten)]
        funds: Funds,
        buying: Asset,
    },
    Allowance(Allowance),
    /// A limit of zero removes it.
    Trustline {
        account: Address,
        /// `None` for a pool's shares.
        asset: Option<Asset>,
        limit: Stroops,
    },
    Control(Control),
    /// A call that is none of the above.
    Call {
        account: Address,
        contract: Option<Address>,
        function: String,
        #[serde(skip)]
        swap: Option<Box<Swap>>,
    },
    Other {
        account: Address,
    },
}

/// Funds that leave an account.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Transfer {
    pub(crate) from: Address,
    /// `None` for a burn, a pool, or a balance that several others may claim.
    #[serde(flatten, serialize_with = "as_payee_fields")]
    pub(crate) to: Option<Payee>,
    #[serde(flatten)]
    pub(crate) funds: Funds,
    #[serde(flatten)]
    pub(crate) via: Via,
}

/// How a transfer is made.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "via", rename_all = "snake_case")]
pub(crate) enum Via {
    Payment,
    PathPayment {
        /// What the payee receives.
        buying: Asset,
        at_least: Stroops,
        /// Whether it goes through offers or pools.
        #[serde(skip)]
        trades: bool,
    },
    CreateAccount,
    AccountMerge,
    ClaimableBalance {
        claimants: Vec<Address>,
    },
    PoolDeposit {
        #[serde(with = "hex")]
        pool: [u8; 32],
    },
    /// By `transfer` or `transfer_from`.
    TokenTransfer {
        contract: Address,
    },
    /// By `burn` or `burn_from`.
    Burn {
        contract: Address,
    },
    Mint {
        contract: Address,
    },
}

/// Permission for another address to take tokens later.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Allowance {
    pub(crate) from: Address,
    #[serde(flatten, serialize_with = "as_payee_fields")]
    pub(crate) spender: Option<Payee>,
    #[serde(flatten)]
    pub(crate) funds: Funds,
    pub(crate) contract: Address,
    pub(crate) until_ledger: Option<u32>,
}

/// A change in who can act for an account or a contract.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum Control {
    Signers {
        account: Address,
        #[serde(flatten)]
        change: SignerChange,
    },
    Sequence {
        account: Address,
        #[serde(serialize_with = "as_text")]
        bump_to: i64,
    },
    Call {
        /// Whoever authorizes it.
        account: Address,
        contract: Address,
        function: &'static str,
        #[serde(skip)]
        replaces_code: bool,
        /// The addresses in its arguments.
        names: Vec<Address>,
    },
}

impl EffectKind {
    /// Whose funds move, or else who acts.
    pub(crate) fn account(&self) -> Address {
        match self {
            Self::Transfer(Transfer { from: account, .. })
            | Self::Offer { from: account, .. }
            | Self::Allowance(Allowance { from: account, .. })
            | Self::Trustline { account, .. }
            | Self::Control(
                Control::Signers { account, .. }
                | Control::Sequence { account, .. }
                | Control::Call { account, .. },
            )
            | Self::Call { account, .. }
            | Self::Other { account } => *account,
        }
    }

    /// What a transfer, an offer or an allowance is of.
    pub(crate) fn funds(&self) -> Option<Funds> {
        match self {
            Self::Transfer(Transfer { funds, .. })
            | Self::Offer { funds, .. }
            | Self::Allowance(Allowance { funds, .. }) => Some(*funds),
            Self::Trustline { .. } | Self::Control(_) | Self::Call { .. } | Self::Other { .. } => {
                None
            }
        }
    }

    /// Those that it gives, gets or may come to hold.
    pub(crate) fn assets(&self) -> [Option<Asset>; 2] {
        match self {
            Self::Transfer(Transfer { funds, via: Via::PathPayment { buying, .. }, .. })
            | Self::Offer { funds, buying, .. } => [Some(funds.asset), Some(*buying)],
            Self::Transfer(Transfer { funds, .. }) | Self::Allowance(Allowance { funds, .. }) => {
                [Some(funds.asset), None]
            }
            Self::Call { swap: Some(swap), .. } => [Some(swap.sold.asset), Some(swap.buying)],
            Self::Trustline { asset, .. } => [*asset, None],
            Self::Control(_) | Self::Call { swap: None, .. } | Self::Other { .. } => [None, None],
        }
    }

    /// All who can get the funds of a transfer or an allowance.
    pub(crate) fn payees(&self) -> Vec<Payee> {
        match self {
            Self::Transfer(Transfer {
                to: None, via: Via::ClaimableBalance { claimants }, ..
            }) => claimants.iter().copied().map(Payee::from).collect(),
            Self::Transfer(Transfer { to: payee, .. })
            | Self::Allowance(Allowance { spender: payee, .. }) => Vec::from_iter(*payee),
            Self::Offer { .. }
            | Self::Trustline { .. }
            | Self::Control(_)
            | Self::Call { .. }
            | Self::Other { .. } => Vec::new(),
        }
    }
}

impl Via {
    /// The token that is called, if the transfer is a contract call.
    pub(crate) fn contract(&self) -> Option<Address> {
        match self {
            Self::TokenTransfer { contract }
            | Self::Burn { contract }
            | Self::Mint { contract } => Some(*contract),
            Self::Payment
            | Self::PathPayment { .. }
            | Self::CreateAccount
            | Self::AccountMerge
            | Self::ClaimableBalance { .. }
            | Self::PoolDeposit { .. } => None,
        }
    }
}

/// JavaScript would round a number of 64 bits.
fn as_text<S: Serializer>(number: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(number)
}

/// As `to`, which may be null, and `to_muxed_id` if there is one.
fn as_payee_fields<S: Serializer>(payee: &Option<Payee>, serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = serializer.serialize_map(None)?;
    fields.serialize_entry("to", &payee.map(|payee| payee.address))?;
    if let Some(id) = payee.and_then(|payee| payee.muxed_id) {
        fields.serialize_entry("to_muxed_id", &id.to_string())?;
    }
    fields.end()
}
