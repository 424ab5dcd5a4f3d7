//! Whom the sources of an envelope have chosen to pay.

use super::{Address, Effect, EffectKind, Envelope, KnownAssets, Network};

impl Envelope {
    /// The payer and the payee of each transfer above zero.
    ///
    /// Only an operation's source counts as a payer. The network checks its signature, whereas a
    /// call or an unused authorization tree can name anyone.
    pub(crate) fn payers_and_payees(&self, network: Network) -> Vec<(Address, Address)> {
        let assets = KnownAssets::new(network, Default::default());
        let mut pairs = Vec::new();
        for Effect { operation, kind, .. } in self.effects(&self.parties(network), &assets) {
            let EffectKind::Transfer(transfer) = &kind else { continue };
            let source = self.actor(Some(operation)).address;
            if source == transfer.from && !transfer.funds.amount.is_zero() {
                pairs.extend(kind.payees().iter().map(|payee| (transfer.from, payee.address)));
            }
        }
        pairs
    }
}
