//! All that a policy may know about a transaction, gathered before it runs.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    sync::{Arc, OnceLock},
    time::Duration,
};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::{
    Accounts, MALICIOUS, Policy, Question, SANCTIONED, Sources, StoredExceptions, Tags, UNSAFE,
};
use crate::cosigning::Cosigning;
use crate::transaction::{
    Address, AnyAddress, Credit, Customer, Debit, Description, Effect, EffectKind, Envelope,
    Foreign, Given, KnownAssets, Network, Parties, Party, Place, Pool, Proposal, Role, Signers,
    Simulation, Spending, TextPlace, TransactionHash, Transfer,
};

/// A transaction, and what has been learned about it.
pub(crate) struct Case {
    pub(crate) envelope: Arc<Envelope>,
    pub(crate) given: Given,
    /// What may name a domain, outside the envelope.
    pub(crate) texts: Vec<(TextPlace, String)>,
    /// Only a check has one, and a submission never.
    pub(crate) simulation: Option<Box<Simulation>>,
    pub(crate) network: Network,
    pub(crate) hash: TransactionHash,
    /// What it is judged by.
    pub(crate) policy: Arc<Policy>,
    /// When its facts were gathered.
    pub(crate) now: Timestamp,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
    pub(crate) assets: KnownAssets,
    pub(crate) cosigning: Cosigning,
    /// Worked out when a check first wants them.
    effects: OnceLock<Vec<Effect>>,
    debits: OnceLock<Vec<Debit>>,
}

/// What the directory, the lists and the ledger say of one transaction.
#[derive(Debug, Clone, Default)]
pub(crate) struct Facts {
    /// What the public directory says.
    pub(crate) public: HashMap<Address, Listing>,
    /// What the operator's private lists say.
    pub(crate) private: HashMap<Address, Listing>,
    /// What they say of addresses on other chains.
    pub(crate) foreign: HashMap<Foreign, Listing>,
    /// What they say of single customers of an exchange, by the party that stands for each.
    pub(crate) customers: BTreeMap<Place, ListedCustomer>,
    pub(crate) sources: Sources,
    /// Whether nothing goes through while one of its parties is unchecked.
    pub(crate) fails_closed: bool,
    /// Whether some directory has no fresh mirror, and so was asked only about the parties.
    pub(crate) lacks_a_mirror: bool,
    /// Addresses for which a directory or list gave no answer. They may have listings all the same.
    pub(crate) unchecked: HashSet<Address>,
    /// Keys with a listing whose signature on the transaction is valid.
    pub(crate) signers: Vec<Signer>,
    /// A listed key that a signature hints at, left over when the bound on work was reached.
    pub(crate) unverified_signer: Option<Address>,
    /// The sources that carry a signature by a key that only a mirror could have told.
    pub(crate) unexplained_signatures: Vec<Party>,
    /// For each destination, or a deposit's sender, the reputable addresses that start and end as
    /// it does.
    pub(crate) similar_entries: HashMap<Address, Vec<Address>>,
    /// For each of the same, a recent payee that does.
    pub(crate) similar_payees: HashMap<Address, Address>,
    pub(crate) blocked_domains: Vec<BlockedDomain>,
    /// Whether any domain is blocked. If none is, no home domain is worth asking for.
    pub(crate) has_blocked_domains: bool,
    /// For each account whose home domain is blocked, the list's entry that covers it.
    pub(crate) blocked_home_domains: HashMap<Address, Box<str>>,
    /// Who can sign for each account that the ledger was asked about.
    pub(crate) account_signers: HashMap<Address, Signers>,
    /// Accounts that ask for a memo on the ledger (SEP-29).
    pub(crate) memo_flags: HashSet<Address>,
    pub(crate) trust: HashMap<Address, Trust>,
    /// The entries of allow-lists that cover each payee.
    pub(crate) allowed: HashMap<Customer, Vec<AllowEntry>>,
    /// What the ledger was asked in vain.
    pub(crate) unanswered: Vec<Question>,
    /// Those made through the admin API, beside the policy's own.
    pub(crate) exceptions: Option<Arc<StoredExceptions>>,
    /// Those that the lists of assets pin.
    pub(crate) listed_assets: Option<Arc<Vec<Credit>>>,
}

/// What is said of one address.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Listing {
    pub(crate) name: Box<str>,
    /// Empty if there is none.
    pub(crate) domain: Box<str>,
    pub(crate) tags: Tags,
}

/// What the lists say of one customer of an exchange.
#[derive(Debug, Clone, Default)]
pub(crate) struct ListedCustomer {
    /// As the transaction spells them. A muxed payee may also have a memo.
    pub(crate) memos: Vec<String>,
    pub(crate) listing: Listing,
    pub(crate) sources: Sources,
}

/// One tag that the operator has given to a payee.
#[derive(Debug, Clone)]
pub(crate) struct AllowEntry {
    pub(crate) tag: Box<str>,
    /// For how long the payee has had it. A list has no cool-down, and gives `Duration::MAX`.
    pub(crate) age: Duration,
}

/// A listed key that has signed.
#[derive(Debug, Clone)]
pub(crate) struct Signer {
    pub(crate) key: Address,
    /// All the keys removed, if the signature serves only to remove signers, this one among them.
    pub(crate) removal: Option<Vec<Address>>,
}

/// A trust score, with its reasons in words.
#[derive(Debug, Clone)]
pub(crate) struct Trust {
    pub(crate) score: u8,
    pub(crate) reasons: String,
}

/// A blocked domain in a transaction's text.
#[derive(Debug, Clone)]
pub(crate) struct BlockedDomain {
    /// As the list has it, which may be a parent of what the text has.
    pub(crate) domain: Box<str>,
    pub(crate) place: TextPlace,
    pub(crate) operation: Option<usize>,
}

impl Case {
    pub(crate) fn new(
        envelope: impl Into<Arc<Envelope>>,
        network: Network,
        policy: Arc<Policy>,
        now: Timestamp,
    ) -> Self {
        let envelope = envelope.into();
        Self {
            given: Given::Transaction,
            texts: Vec::new(),
            simulation: None,
            network,
            now,
            hash: envelope.hash(network),
            parties: envelope.parties(network),
            facts: Facts::default(),
            assets: KnownAssets::new(network, Arc::clone(&policy.needs.pinned_assets)),
            cosigning: Cosigning::default(),
            effects: OnceLock::new(),
            debits: OnceLock::new(),
            envelope,
            policy,
        }
    }

    pub(crate) fn of_proposal(
        Proposal { envelope, given, texts }: Proposal,
        network: Network,
        policy: Arc<Policy>,
        now: Timestamp,
    ) -> Self {
        let mut case = Self { given, texts, ..Self::new(envelope, network, policy, now) };
        if given != Given::Transaction {
            case.hash = TransactionHash::NONE;
            case.parties.forget_unnamed_wallet();
        }
        case
    }

    pub(crate) fn add_pool(&mut self, pool: Pool) {
        if self.assets.of_pool(&pool.id).is_none() {
            self.assets.pools.push(pool);
            self.forget_effects();
        }
    }

    pub(super) fn forget_effects(&mut self) {
        self.effects.take();
        self.debits.take();
    }

    pub(super) fn effects(&self) -> &[Effect] {
        self.effects.get_or_init(|| self.envelope.effects(&self.parties, &self.assets))
    }

    pub(crate) fn debits(&self) -> &[Debit] {
        self.debits.get_or_init(|| self.envelope.debits(self.effects()))
    }

    /// A contract's code can pay with no authorization, so any call on one that `accounts` names
    /// is a debit of an unknown asset.
    pub(super) fn debits_of(&self, accounts: &Accounts) -> impl Iterator<Item = Cow<'_, Debit>> {
        let own = self.debits().iter().filter(|debit| accounts.covers(debit.account));
        let calls =
            self.calls_on(accounts).into_iter().map(|(at, called)| Debit::unknown(at, called));
        own.map(Cow::Borrowed).chain(calls.map(Cow::Owned))
    }

    /// Each call on a contract that `accounts` names, with its operation.
    pub(super) fn calls_on(&self, accounts: &Accounts) -> Vec<(usize, Address)> {
        let mut calls = match accounts.names_a_contract() {
            true => self.envelope.called_contracts(),
            false => Vec::new(),
        };
        calls.retain(|(_, contract)| accounts.covers(*contract));
        calls
    }

    pub(crate) fn spending(&self) -> Spending {
        let inner_hash = self.envelope.inner_hash(self.network).unwrap_or(self.hash);
        let debits = self.debits().iter().cloned().chain(self.reserves()).collect();
        self.envelope.spending(self.network, inner_hash, debits)
    }

    /// They count as fees of a co-signed account, or a thief could lock all of its lumens up.
    pub(super) fn reserves(&self) -> impl Iterator<Item = Debit> {
        let reserves = self.effects().iter().filter_map(Effect::reserve_debit);
        reserves.filter(|debit| self.cosigning.accounts.contains(&debit.account))
    }

    /// Its sources, and whoever pays or is paid. A freeze on any of them stops it.
    pub(crate) fn payers_and_payees(&self) -> impl Iterator<Item = Address> {
        let sources = self.parties.in_role(Role::Source).map(|party| party.address);
        let payers = self.debits().iter().map(|debit| debit.account);
        let payees = self.payees().map(|(_, payee)| payee);
        sources.chain(payers).chain([self.envelope.max_fee().account]).chain(payees)
    }

    /// Each with its operation, and with repeats.
    pub(crate) fn payees(&self) -> impl Iterator<Item = (usize, Address)> {
        let destinations = self.parties.in_role(Role::Destination);
        let paid = self.effects().iter().flat_map(|Effect { operation, kind, .. }| {
            kind.payees().into_iter().map(|payee| (*operation, payee.address))
        });
        destinations.filter_map(|party| Some((party.operation?, party.address))).chain(paid)
    }

    /// With public names alone, since a description is the same for every audience.
    pub(crate) fn describe(&self) -> Description {
        let name_of = &|one| trusted_name(self.facts.public.get(&one));
        let mut description = self.envelope.describe(&self.assets, name_of).limited_to(self.given);
        if let Some(simulation) = &self.simulation {
            description.add_simulation(simulation, &self.assets, name_of);
        }
        description
    }

    /// Two, if a muxed id and the memo differ: the exchange may credit either.
    pub(crate) fn customers_meant_by(&self, payee: &Customer) -> Vec<Customer> {
        let by_memo = self.envelope.customer(payee.address.into());
        let second = Some(by_memo).filter(|other| other.memo.is_some() && other != payee);
        [payee.clone()].into_iter().chain(second).collect()
    }

    /// Each with its operation, in the form that a party has it.
    pub(super) fn transfers(&self) -> impl Iterator<Item = (Option<usize>, &Transfer)> {
        self.effects().iter().filter_map(|Effect { operation, kind, .. }| {
            let EffectKind::Transfer(transfer) = kind else { return None };
            Some((Some(*operation), transfer))
        })
    }
}

impl Listing {
    /// Unites the tags; the first name and domain stand.
    pub(crate) fn absorb(&mut self, other: &Self) {
        for (own, others) in [(&mut self.name, &other.name), (&mut self.domain, &other.domain)] {
            if own.is_empty() {
                own.clone_from(others);
            }
        }
        self.tags.extend(other.tags.iter());
    }
}

/// The name that may stand in for an address with these listings. A scam gets none, since it is
/// often listed under the name of the company that it imitates.
pub(crate) fn trusted_name<'a>(listings: impl IntoIterator<Item = &'a Listing>) -> Option<&'a str> {
    let mut name = None;
    for listing in listings {
        if [MALICIOUS, UNSAFE, SANCTIONED].iter().any(|tag| listing.tags.contains(tag)) {
            return None;
        }
        name = name.or(Some(&*listing.name).filter(|name| !name.is_empty()));
    }
    name
}

impl Facts {
    /// The public listing first, since its name may be shown to anyone.
    pub(super) fn listings(&self, address: &Address) -> impl Iterator<Item = &Listing> {
        self.public.get(address).into_iter().chain(self.private.get(address))
    }

    /// The public listing, the private one, and that of the customer whom the party stands for.
    pub(super) fn about(&self, party: &Party<AnyAddress>) -> [Option<&Listing>; 3] {
        let customer = self.customer(party).map(|customer| &customer.listing);
        match &party.address {
            AnyAddress::Stellar(address) => {
                [self.public.get(address), self.private.get(address), customer]
            }
            AnyAddress::Foreign(address) => [None, self.foreign.get(address), None],
        }
    }

    pub(super) fn customer(&self, party: &Party<AnyAddress>) -> Option<&ListedCustomer> {
        self.customers.get(&party.with_address(party.address.stellar()?).place())
    }

    pub(crate) fn tags(&self, address: &Address) -> Tags {
        self.listings(address).flat_map(|listing| listing.tags.iter()).collect()
    }

    /// The first of `tags` that `address` has.
    pub(super) fn tag<'a>(&self, address: &Address, tags: &'a Tags) -> Option<&'a str> {
        self.listings(address).find_map(|listing| tags.first_shared(&listing.tags))
    }
}
