//! What a transaction does, as the library shows it.

use serde::Serialize;

use crate::transaction::{self, Bound, DescribedEffect, EffectKind};

/// One thing that an operation or an authorized call does. Serializes to an item of `effects`.
#[derive(Debug, Clone, Serialize)]
pub struct Effect(pub(super) DescribedEffect);

/// What sort of thing an [`Effect`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EffectType {
    /// Funds leave an account.
    Transfer,
    /// An offer to trade is made, changed or cancelled.
    Offer,
    /// A spender may take tokens later.
    Allowance,
    /// A trustline is opened, changed or removed.
    Trustline,
    /// Who can act for an account or a contract changes.
    Control,
    /// A contract is called, and the call is none of the above.
    Call,
    /// Anything else. Later releases may give some of these a type of their own.
    Other,
}

/// The most that can leave one account in one asset. Serializes to an item of `outflows`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Outflow(pub(super) transaction::Outflow);

impl Effect {
    /// The index of its operation, from 0.
    pub fn operation(&self) -> usize {
        self.0.effect.operation
    }

    /// The JSON field `type`.
    pub fn effect_type(&self) -> EffectType {
        match self.0.effect.kind {
            EffectKind::Transfer(_) => EffectType::Transfer,
            EffectKind::Offer { .. } => EffectType::Offer,
            EffectKind::Allowance(_) => EffectType::Allowance,
            EffectKind::Trustline { .. } => EffectType::Trustline,
            EffectKind::Control(_) => EffectType::Control,
            EffectKind::Call { .. } => EffectType::Call,
            EffectKind::Other { .. } => EffectType::Other,
        }
    }

    /// What this effect alone lets leave, if anything.
    pub fn outflow(&self) -> Option<Outflow> {
        self.0.effect.kind.outflow().map(Outflow)
    }

    /// The G or C address of a transfer's payee or an allowance's spender. A claimable balance
    /// gives all its claimants, unless exactly one is not the sender: then it gives that one.
    pub fn payees(&self) -> Vec<String> {
        self.0.effect.kind.payees().iter().map(|payee| payee.address.to_string()).collect()
    }

    /// One plain sentence. It may hold the sender's own text, such as a memo.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl Outflow {
    /// A G or C address.
    pub fn account(&self) -> String {
        self.0.account.to_string()
    }

    /// `native`, `CODE:ISSUER`, a token's C address, or `unknown`.
    pub fn asset(&self) -> String {
        self.0.funds.asset.to_string()
    }

    /// With seven decimals for a classic asset, and in base units for any other token. `None` if
    /// there is no bound.
    pub fn amount(&self) -> Option<String> {
        self.0.funds.amount_text()
    }

    /// The amount in stroops, or in a token's base units, to compare with a limit. It is
    /// `u128::MAX` if the amount is larger still, or has no bound.
    pub fn base_units(&self) -> u128 {
        self.0.funds.amount.units().and_then(|units| units.try_into().ok()).unwrap_or(u128::MAX)
    }

    /// Whether the amount is exact, a maximum, or unknown.
    pub fn bound(&self) -> Bound {
        self.0.funds.amount.bound()
    }
}
