//! Whether a transaction gets the guard's signature, should its policy clear it.

use std::{collections::BTreeSet, time::Duration};

use jiff::Timestamp;

use super::CosignerTerms;
use crate::transaction::{
    Address, Envelope, Network, Parties, Party, Quorum, Role, SignatureCheck, SignersByAccount,
};

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(3);

/// What a client wants done with a transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum RequestPurpose {
    #[default]
    Submit,
    /// It takes the envelope back, and may add its own signatures afterwards.
    Sign,
}

/// The co-signer's part in one transaction. The default is none.
#[derive(Debug, Default)]
pub(crate) struct Cosigning {
    /// The co-signed accounts among its sources.
    pub(crate) accounts: BTreeSet<Address>,
    /// Whether it is a SEP-10 challenge of a domain that the operator has named.
    pub(crate) is_login: bool,
    purpose: RequestPurpose,
    pub(crate) plan: Plan,
}

/// What the guard does about its signature.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub(crate) enum Plan {
    /// The network would refuse one more.
    #[default]
    Unneeded,
    /// The transaction would still be refused.
    Useless,
    /// With these keys, in this order.
    Sign(Vec<Address>),
    Refuse(Party, Obstacle),
}

/// Why the guard will not sign.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Obstacle {
    NoCosignedSource,
    NotASigner,
    /// A source that is not co-signed lists the guard's key.
    OtherAccount,
    /// The time bound does not end within this span.
    TimeBound(Duration),
    Expired,
    InsideFeeBump,
    AddressCredentials,
    UnknownLogin,
    /// It changes the signers, or merges the account.
    HighThreshold,
    Lockout,
    NoRoom,
}

/// One transaction in the making of its plan.
struct Planner<'a> {
    terms: &'a CosignerTerms,
    cosigning: &'a Cosigning,
    envelope: &'a Envelope,
    signers: &'a SignersByAccount,
}

impl CosignerTerms {
    /// It has no plan yet.
    pub(crate) fn part_in(
        &self,
        envelope: &Envelope,
        parties: &Parties,
        purpose: RequestPurpose,
    ) -> Cosigning {
        let sources = parties.in_role(Role::Source).map(|party| party.address);
        let accounts = BTreeSet::from_iter(sources.filter(|one| self.accounts.contains(one)));
        let is_login = purpose == RequestPurpose::Sign
            && envelope.login().is_some_and(|login| self.login_domains.contains(&login.domain))
            && accounts.contains(&envelope.actor(Some(0)).address);
        Cosigning { accounts, is_login, purpose, plan: Plan::Unneeded }
    }

    /// `signers` are those of `Cosigning::sources`.
    pub(crate) fn plan(
        &self,
        cosigning: &Cosigning,
        (envelope, network): (&Envelope, Network),
        signers: &SignersByAccount,
        now: Timestamp,
    ) -> Plan {
        let planner = Planner { terms: self, cosigning, envelope, signers };
        if let Some(party) = envelope.credential_signers().find(|one| planner.is_ours(one.address))
        {
            return Plan::Refuse(party, Obstacle::AddressCredentials);
        }
        if let Some(mut inner) = envelope.inner_quorum(network) {
            match planner.for_sending(&mut inner) {
                Plan::Unneeded => {}
                Plan::Useless if cosigning.purpose == RequestPurpose::Submit => {
                    return Plan::Useless;
                }
                Plan::Useless | Plan::Sign(_) | Plan::Refuse(..) => {
                    return planner.refusal(&inner, Obstacle::InsideFeeBump);
                }
            }
        }
        let mut quorum = envelope.quorum(network);
        let plan = match cosigning.purpose {
            RequestPurpose::Submit => planner.for_sending(&mut quorum),
            RequestPurpose::Sign => planner.for_returning(&mut quorum),
        };
        let Plan::Sign(keys) = &plan else { return plan };
        planner.objection(&quorum, keys, now).unwrap_or(plan)
    }
}

impl Cosigning {
    pub(crate) fn needs_a_plan(&self) -> bool {
        self.purpose == RequestPurpose::Sign || !self.accounts.is_empty()
    }

    /// Those whose signers its plan depends on.
    pub(crate) fn sources(&self, envelope: &Envelope, network: Network) -> BTreeSet<Address> {
        let quorums = [envelope.quorum(network)].into_iter().chain(envelope.inner_quorum(network));
        let ours =
            quorums.filter(|one| one.sources().any(|source| self.accounts.contains(&source)));
        ours.flat_map(|quorum| Vec::from_iter(quorum.sources())).collect()
    }

    /// Those that sign it, if it is cleared.
    pub(crate) fn keys(&self) -> &[Address] {
        match &self.plan {
            Plan::Sign(keys) => keys,
            Plan::Unneeded | Plan::Useless | Plan::Refuse(..) => &[],
        }
    }
}

impl Planner<'_> {
    /// The guard's signature comes last, and only if the network then takes the transaction.
    fn for_sending(&self, quorum: &mut Quorum<'_>) -> Plan {
        if self.first_of_ours(quorum).is_none() || self.has_its_weight(quorum) {
            return Plan::Unneeded;
        }
        let keys = self.listed_keys(quorum);
        // During a rotation, two accounts may each list another key.
        let mut choices = keys.chunks(1).chain([keys.as_slice()]);
        let choice =
            choices.find(|added| quorum.check(self.signers, added) == SignatureCheck::Passes);
        choice.map_or(Plan::Useless, |keys| Plan::Sign(keys.to_vec()))
    }

    /// The other signatures may be yet to come.
    fn for_returning(&self, quorum: &mut Quorum<'_>) -> Plan {
        if self.first_of_ours(quorum).is_none() {
            return self.refusal(quorum, Obstacle::NoCosignedSource);
        }
        let mut keys = self.listed_keys(quorum);
        if keys.is_empty() {
            return self.refusal(quorum, Obstacle::NotASigner);
        }
        keys.retain(|key| !quorum.is_signed_by(*key));
        match keys.is_empty() || self.has_its_weight(quorum) {
            true => Plan::Unneeded,
            false => Plan::Sign(keys),
        }
    }

    /// The plan instead, if `keys` must not sign whatever the policy says.
    fn objection(&self, quorum: &Quorum<'_>, keys: &[Address], now: Timestamp) -> Option<Plan> {
        let Self { terms, cosigning, envelope, .. } = *self;
        let refuse = |source, why| Some(Plan::Refuse(Party::new(source, Role::Source, None), why));
        let lists_a_key = |source| keys.iter().any(|key| self.lists(source, *key));
        if let Some(other) = quorum.sources().find(|one| !self.is_ours(*one) && lists_a_key(*one)) {
            return refuse(other, Obstacle::OtherAccount);
        }
        if let Some(account) =
            cosigning.accounts.iter().find(|one| quorum.needs_high_threshold_of(**one))
        {
            return refuse(*account, Obstacle::HighThreshold);
        }
        if let Some((party, _)) =
            envelope.exhausted_sequences().find(|(one, _)| self.is_ours(one.address))
        {
            return Some(Plan::Refuse(party, Obstacle::Lockout));
        }
        let until = envelope.validity().until;
        let latest = now.checked_add(terms.validity).unwrap_or(now);
        let obstacle = if !quorum.has_room_for(keys.len()) {
            Obstacle::NoRoom
        } else if cosigning.is_login {
            return None;
        } else if envelope.validity().sequence == 0 {
            Obstacle::UnknownLogin
        } else if until.is_none_or(|until| until > latest) {
            Obstacle::TimeBound(terms.validity)
        } else if until < now.checked_sub(CLOCK_SLACK).ok() {
            // Unsigned, its refusal frees its amount and its approval at once.
            if cosigning.purpose == RequestPurpose::Submit {
                return Some(Plan::Useless);
            }
            Obstacle::Expired
        } else {
            return None;
        };
        Some(self.refusal(quorum, obstacle))
    }

    fn has_its_weight(&self, quorum: &mut Quorum<'_>) -> bool {
        quorum.check(self.signers, &[]) != SignatureCheck::LacksWeight
    }

    /// For each co-signed source, the first of the guard's keys that it lists.
    fn listed_keys(&self, quorum: &Quorum<'_>) -> Vec<Address> {
        let first_listed = |source| self.terms.key_for(self.signers.get(&source)?);
        let keys = quorum.sources().filter(|source| self.is_ours(*source)).filter_map(first_listed);
        Vec::from_iter(BTreeSet::from_iter(keys))
    }

    fn refusal(&self, quorum: &Quorum<'_>, obstacle: Obstacle) -> Plan {
        let source = self.first_of_ours(quorum).or(quorum.sources().next());
        let party = source.map(|source| Party::new(source, Role::Source, None));
        Plan::Refuse(party.unwrap_or_else(|| self.envelope.actor(None)), obstacle)
    }

    fn first_of_ours(&self, quorum: &Quorum<'_>) -> Option<Address> {
        quorum.sources().find(|source| self.is_ours(*source))
    }

    fn is_ours(&self, account: Address) -> bool {
        self.cosigning.accounts.contains(&account)
    }

    fn lists(&self, account: Address, key: Address) -> bool {
        self.signers.get(&account).is_some_and(|signers| signers.lists(key))
    }
}
