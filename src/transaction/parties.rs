//! Who and what an envelope involves.

use foldhash::HashMap;

use super::{
    Address, AnyAddress, Asset, Credit, Exit, MemoDeposit, Network, Party, Payee, Role,
    embedded::LongValue,
};

/// Five accounts with all the signers that the protocol allows.
const MAX_CREDENTIAL_KEYS: usize = 100;

/// Every address and asset in an envelope. `classic` and `soroban` fill it as they walk one.
#[derive(Default)]
pub(crate) struct Parties {
    /// The parties on Stellar, by operation and then role.
    pub(crate) stellar: Vec<Party>,
    /// The parties on other chains.
    pub(crate) foreign: Vec<Party<AnyAddress>>,
    /// What the bytes and text in a call's arguments would name, if they were addresses.
    pub(super) candidates: Vec<Party<AnyAddress>>,
    /// The arguments that are long enough to have an address somewhere inside.
    pub(super) long_values: Vec<LongValue>,
    /// The parties that are named by a muxed address, each with its id.
    pub(super) muxed: Vec<(Party, u64)>,
    /// The first keys that sign Soroban credentials. They are no parties, but can be looked up.
    credential_keys: Vec<Address>,
    /// Each use of an issued asset, with its issuer as the party.
    pub(crate) credits: Vec<(Credit, Party)>,
    /// The contracts on which `trust` is called, while their assets are unknown.
    pub(crate) trusted_contracts: Vec<(Option<usize>, Address)>,
    /// The operation being walked.
    pub(super) operation: Option<usize>,
}

impl Parties {
    /// Those of a payment to `address`, without its sender. A payment to another chain is a call
    /// that names it.
    pub(crate) fn of_payee(address: AnyAddress) -> Self {
        let mut parties = Self::default();
        match address.stellar() {
            Some(address) => _ = parties.add(address, Role::Destination),
            None => parties.foreign.push(Party::new(address, Role::ContractParty, None)),
        }
        parties
    }

    /// Adds what the ledger holds behind the id that `operation` names.
    pub(crate) fn reveal(
        &mut self,
        operation: Option<usize>,
        credits: &[Credit],
        sponsor: Option<Address>,
    ) {
        self.operation = operation;
        credits.iter().for_each(|credit| self.credit(*credit, None));
        if let Some(sponsor) = sponsor {
            self.add(sponsor, Role::Other);
        }
        self.merge_repeats();
    }

    /// Adds the assets whose contracts the operations use.
    pub(crate) fn reveal_tokens(&mut self, credits: &[(Option<usize>, Credit)], network: Network) {
        for &(operation, credit) in credits {
            self.operation = operation;
            self.credit(credit, None);
        }
        self.merge_repeats();
        self.find_trusted_issuers(network);
    }

    /// Adds the issuer behind each call of `trust` whose asset is among the credits by now.
    pub(super) fn find_trusted_issuers(&mut self, network: Network) {
        if self.trusted_contracts.is_empty() {
            return;
        }
        let keyed = |(credit, _): &(Credit, _)| {
            Some((network.contract_of(Asset::Issued(*credit))?, *credit))
        };
        let credits = HashMap::from_iter(self.credits.iter().filter_map(keyed));
        self.trusted_contracts.retain(|(operation, contract)| {
            let Some(credit) = credits.get(contract) else { return true };
            let issuer = Party::new(credit.issuer, Role::Issuer, *operation);
            let issuer = Party { is_trusted_by_call: true, ..issuer };
            self.stellar.push(issuer);
            self.credits.push((*credit, issuer));
            false
        });
        self.merge_repeats();
    }

    /// For a draft, whose unnamed wallet is nobody to look up. Whoever is paid is named.
    pub(crate) fn forget_unnamed_wallet(&mut self) {
        let is_named = |party: &Party| {
            party.address != Address::UNNAMED
                || [Role::Destination, Role::Issuer].contains(&party.role)
        };
        self.stellar.retain(is_named);
    }

    /// The accounts and contracts that a call's bytes and text may name.
    pub(crate) fn stellar_candidates(&self) -> impl Iterator<Item = Address> {
        self.candidates.iter().filter_map(|party| party.address.stellar())
    }

    /// Makes parties of the bytes and text in a call's arguments that equal a listed address.
    pub(crate) fn admit_candidates(&mut self, mut is_listed: impl FnMut(&AnyAddress) -> bool) {
        let mut listed = std::mem::take(&mut self.candidates);
        listed.retain(|candidate| is_listed(&candidate.address));
        if listed.is_empty() {
            return;
        }
        for party in listed {
            match party.address.stellar() {
                Some(address) => self.stellar.push(party.with_address(address)),
                None => self.foreign.push(party),
            }
        }
        self.merge_repeats();
    }

    /// Those on Stellar, and then the others.
    pub(crate) fn to_vec(&self) -> Vec<Party<AnyAddress>> {
        self.stellar.iter().copied().map(Party::into).chain(self.foreign.iter().cloned()).collect()
    }

    /// Those to look up, with repeats.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> + Clone {
        self.stellar.iter().map(|party| party.address).chain(self.credential_keys.iter().copied())
    }

    pub(crate) fn in_role(&self, role: Role) -> impl Iterator<Item = &Party> {
        self.stellar.iter().filter(move |party| party.role == role)
    }

    pub(super) fn add(&mut self, address: impl Into<Payee>, role: Role) -> &mut Party {
        let Payee { address, muxed_id } = address.into();
        let is_muxed = muxed_id.is_some();
        let party = Party { is_muxed, ..Party::new(address, role, self.operation) };
        self.muxed.extend(muxed_id.map(|id| (party, id)));
        self.stellar.push_mut(party)
    }

    /// It is a deposit unless a muxed id says whose the funds are, or they stay with the payer.
    pub(super) fn add_payee(
        &mut self,
        payee: Payee,
        payer: Option<Address>,
        deposit: MemoDeposit,
    ) -> &mut Party {
        let party = self.add(payee, Role::Destination);
        party.deposit =
            (payee.muxed_id.is_none() && payer != Some(payee.address)).then_some(deposit);
        party
    }

    pub(super) fn credential_key(&mut self, key: Address) {
        if self.credential_keys.len() < MAX_CREDENTIAL_KEYS && !self.credential_keys.contains(&key)
        {
            self.credential_keys.push(key);
        }
    }

    pub(super) fn credit(&mut self, credit: impl Into<Credit>, exit: Option<Exit>) {
        let credit = credit.into();
        let issuer = Party { exit, ..Party::new(credit.issuer, Role::Issuer, self.operation) };
        self.stellar.push(issuer);
        self.credits.push((credit, issuer));
    }

    pub(super) fn merge_repeats(&mut self) {
        merge_repeats(&mut self.stellar);
        merge_repeats(&mut self.foreign);
    }
}

/// Keeps the stricter reading of each.
fn merge_repeats<A: Clone + Ord>(parties: &mut Vec<Party<A>>) {
    parties.sort_unstable_by_key(Party::place);
    parties.dedup_by(|repeat, kept| {
        let same = repeat.place() == kept.place();
        if same {
            kept.exit = kept.exit.and(repeat.exit);
            kept.is_muxed &= repeat.is_muxed;
            kept.is_trusted_by_call |= repeat.is_trusted_by_call;
            kept.deposit = kept.deposit.or(repeat.deposit);
        }
        same
    });
}
