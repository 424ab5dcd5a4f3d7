//! The net of a call's token events, for each account that signs.

use std::collections::BTreeSet;

use ethnum::I256;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use stellar_xdr::{ContractEvent, ContractEventBody, ContractEventType, DiagnosticEvent};

use crate::transaction::{Address, Amount, Asset, Funds, Network, TokenEvent};

/// The events that the network allows one transaction cannot hold as many.
const MAX_CHANGES: usize = 400;

/// By how much one balance goes up or down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BalanceChange {
    pub(crate) account: Address,
    pub(crate) asset: Asset,
    /// In base units, and never 0.
    pub(crate) units: I256,
}

impl BalanceChange {
    /// Without the sign.
    pub(crate) fn funds(&self) -> Funds {
        Funds { asset: self.asset, amount: Amount::Exact(self.units.unsigned_abs()) }
    }
}

/// In the order of their first events. `None` if there are too many to show.
pub(super) fn net(
    events: &[DiagnosticEvent],
    accounts: &BTreeSet<Address>,
    network: Network,
) -> Option<Vec<BalanceChange>> {
    let mut sums = IndexMap::<_, I256, RandomState>::default();
    let kept = events.iter().filter(|event| event.in_successful_contract_call);
    for (asset, units, [from, to]) in kept.filter_map(|kept| movement(&kept.event, network)) {
        for (account, units) in [(from, -I256::from(units)), (to, units.into())] {
            if let Some(account) = account.filter(|account| accounts.contains(account)) {
                *sums.entry((account, asset)).or_default() += units;
            }
        }
    }
    sums.retain(|_, units| *units != 0);
    let change = |((account, asset), units)| BalanceChange { account, asset, units };
    (sums.len() <= MAX_CHANGES).then(|| sums.into_iter().map(change).collect())
}

fn movement(
    event: &ContractEvent,
    network: Network,
) -> Option<(Asset, u128, [Option<Address>; 2])> {
    let ContractEventBody::V0(body) = &event.body;
    let emitter = event.contract_id.as_ref().filter(|_| event.type_ == ContractEventType::Contract);
    TokenEvent::of(&body.topics)?.flow(Address::Contract(emitter?.0.0), &body.data, network)
}
