//! The contracts that a transaction uses as tokens, and what is learned of them.

use std::collections::BTreeSet;

use super::Case;
use crate::transaction::{
    Address, Allowance, BalanceChange, Effect, EffectKind, Identity, Party, Role, Simulation, Token,
};

/// The ledger is asked about no more for one transaction. Each answer may be 128 KiB.
pub(crate) const MAX_TOKENS: usize = 32;

impl Case {
    /// Those that are not known to be a classic asset's. Taking an allowance back is no use of one.
    pub(crate) fn tokens(&self) -> Vec<Party> {
        let effects = self.effects().iter().filter(|effect| !is_a_revocation(&effect.kind));
        let in_effects = effects.flat_map(|Effect { operation, kind, .. }| {
            kind.assets().into_iter().filter_map(|asset| Some((Some(*operation), asset?.token()?)))
        });
        let changes = self.simulation.iter().flat_map(|simulation| simulation.changes());
        let simulated = changes.filter_map(|change| Some((Some(0), change.asset.token()?)));
        let all = in_effects.chain(self.parties.trusted_contracts.iter().copied()).chain(simulated);
        let party = |(operation, contract)| Party::new(contract, Role::Contract, operation);
        BTreeSet::from_iter(all).into_iter().map(party).collect()
    }

    /// Gives the issuers of those that are classic assets, which are new parties.
    pub(crate) fn add_tokens(&mut self, found: Vec<(Party, Identity)>) -> Vec<Address> {
        let mut credits = Vec::new();
        for (party, identity) in found {
            let Some(token) = Token::new(party.address, identity, self.network) else { continue };
            if let Identity::Classic { asset } = token.identity {
                credits.extend(asset.credit().map(|credit| (party.operation, credit)));
            }
            if self.assets.token(token.contract).is_none() {
                self.assets.tokens.push(token);
                self.forget_effects();
            }
        }
        if !credits.is_empty() {
            self.parties.reveal_tokens(&credits, self.network);
        }
        credits.into_iter().map(|(_, credit)| credit.issuer).collect()
    }

    /// The issuers of the classic assets that it has moved become parties.
    pub(crate) fn add_simulation(&mut self, simulation: Simulation) {
        let classic = |&BalanceChange { asset, .. }| {
            let contract = asset.credit().and(self.network.contract_of(asset))?;
            Some((Party::new(contract, Role::Contract, Some(0)), Identity::Classic { asset }))
        };
        self.add_tokens(simulation.changes().iter().filter_map(classic).collect());
        self.simulation = Some(Box::new(simulation));
    }

    /// The token that a draft is to hold, if nothing is known of it.
    pub(super) fn unknown_holding(&self) -> Option<Party> {
        let &(operation, contract) = self.parties.trusted_contracts.first()?;
        let is_known = self.assets.token(contract).is_some()
            || self.assets.by_contract(&self.parties).contains_key(&contract);
        (!is_known).then(|| Party::new(contract, Role::Contract, operation))
    }
}

fn is_a_revocation(effect: &EffectKind) -> bool {
    matches!(effect, EffectKind::Allowance(Allowance { funds, .. }) if funds.amount.is_zero())
}
