//! What each check looks for. A rule's roles, operations, exits and exceptions come afterwards.

use std::cell::LazyCell;

use super::{Case, Check, Signer, Tags, Topic, Trust, facts::BlockedDomain, rule::Rule};
use crate::transaction::{Address, AnyAddress, AssetCode, Exit, OperationKind, Party, Role};

/// Why a party is suspect.
#[derive(Debug, Clone, Copy)]
pub(super) enum Evidence<'a> {
    Listed { tag: &'a str },
    MemoTag,
    MemoFlag,
    Signed { tag: &'a str },
    ImitatesEntry(Address),
    ImitatesSender(Address),
    Counterfeit { code: AssetCode, genuine: Address },
    Domain(&'a BlockedDomain),
    Merge,
    ClaimableBalance,
    SharedMemo { with: Address },
    LowTrust(&'a Trust),
    NoDirectory,
    NoHorizon(Topic),
    TooManySignatures,
    UnexplainedSignature,
}

type Suspects<'a> = Vec<(Party, Evidence<'a>)>;

impl Rule {
    pub(super) fn suspects<'a>(
        &'a self,
        case: &'a Case<'_>,
        listed_tags: &Tags,
    ) -> impl Iterator<Item = (Party<AnyAddress>, Evidence<'a>)> {
        let on_stellar = self.suspects_on_stellar(case, listed_tags).into_iter();
        let foreign = case.parties.foreign.iter().filter(|_| self.check == Check::Listed);
        let listed = foreign.filter_map(|party| {
            let mut listings = case.facts.about(&party.address).into_iter().flatten();
            let tag = listings.find_map(|listing| self.tags.first_shared(&listing.tags))?;
            Some((party.clone(), Evidence::Listed { tag }))
        });
        on_stellar.map(|(party, evidence)| (party.into(), evidence)).chain(listed)
    }

    fn suspects_on_stellar<'a>(&'a self, case: &'a Case<'_>, listed_tags: &Tags) -> Suspects<'a> {
        match self.check {
            Check::Listed => self.listed(case),
            Check::MemoMissing => self.missing_memos(case),
            Check::ListedSignature => self.signers(case),
            Check::Lookalike => self.lookalikes(case, listed_tags),
            Check::CounterfeitAsset => self.counterfeits(case),
            Check::BlockedDomain => blocked_domains(case),
            Check::RiskyDeposit => self.risky_deposits(case),
            Check::LowTrust => self.distrusted(case),
            Check::Unchecked => Vec::new(),
        }
    }

    fn listed<'a>(&'a self, Case { parties, facts, .. }: &Case<'_>) -> Suspects<'a> {
        let suspect = |party: &Party| {
            Some((*party, Evidence::Listed { tag: facts.tag(&party.address, &self.tags)? }))
        };
        parties.stellar.iter().filter_map(suspect).collect()
    }

    fn missing_memos(&self, case: &Case<'_>) -> Suspects<'static> {
        let suspect = |party: &Party| {
            if case.facts.tag(&party.address, &self.tags).is_some() {
                return Some((*party, Evidence::MemoTag));
            }
            let flagged = case.facts.memo_flags.contains(&party.address);
            (flagged && self.without_horizon.is_some()).then_some((*party, Evidence::MemoFlag))
        };
        case.deposits_without_memo().filter_map(suspect).collect()
    }

    fn signers<'a>(&'a self, Case { facts, .. }: &Case<'_>) -> Suspects<'a> {
        let suspect = |Signer { key, removal }: &Signer| {
            let tag = facts.tag(key, &self.tags)?;
            // Removing anyone else too could be the thief locking the owner out.
            let leaves = removal
                .as_ref()
                .is_some_and(|removed| removed.iter().all(|k| facts.tag(k, &self.tags).is_some()));
            let exit = leaves.then_some(Exit::SignerRemoved);
            Some((Party { exit, ..Party::new(*key, Role::Signer, None) }, Evidence::Signed { tag }))
        };
        facts.signers.iter().filter_map(suspect).collect()
    }

    fn lookalikes(&self, case: &Case<'_>, listed_tags: &Tags) -> Suspects<'static> {
        let Case { parties, facts, .. } = case;
        let is_listed = |address: &Address| facts.tag(address, listed_tags).is_some();
        let is_good = |address: &Address| facts.tag(address, &self.tags).is_some();
        let senders: LazyCell<Vec<_>, _> = LazyCell::new(|| {
            parties.in_role(Role::Source).map(|s| (s.address.ends(), s.address)).collect()
        });
        let suspect = |party: &Party| {
            let address = &party.address;
            if facts.public.contains_key(address) || is_good(address) || is_listed(address) {
                return None;
            }
            let mut twins = facts.twins.get(address).into_iter().flatten();
            if let Some(twin) = twins.find(|twin| is_good(twin) && !is_listed(twin)) {
                return Some((*party, Evidence::ImitatesEntry(*twin)));
            }
            let own = address.ends();
            let (_, sender) =
                senders.iter().find(|(ends, other)| *ends == own && other != address)?;
            Some((*party, Evidence::ImitatesSender(*sender)))
        };
        parties.in_role(Role::Destination).filter_map(suspect).collect()
    }

    /// On a test network, anyone issues anything.
    fn counterfeits(&self, case: &Case<'_>) -> Suspects<'static> {
        let credits = case.parties.credits.iter().filter(|_| case.network.is_public());
        let suspects = credits.filter_map(|(credit, issuer)| {
            let pins = || self.assets.iter().filter(|pin| pin.code.reads_as(&credit.code));
            let genuine =
                pins().next().filter(|_| pins().all(|pin| pin.issuer != credit.issuer))?;
            Some((*issuer, Evidence::Counterfeit { code: credit.code, genuine: genuine.issuer }))
        });
        suspects.collect()
    }

    fn distrusted<'a>(&self, Case { parties, facts, .. }: &'a Case<'_>) -> Suspects<'a> {
        let suspect = |party: &Party| {
            let trust = facts.trust.get(&party.address).filter(|t| t.score < self.min_score)?;
            Some((*party, Evidence::LowTrust(trust)))
        };
        parties.stellar.iter().filter_map(suspect).collect()
    }

    fn risky_deposits(&self, case: &Case<'_>) -> Suspects<'static> {
        let Case { envelope, parties, facts, .. } = case;
        let is_custodian = |party: &&Party| {
            facts.tag(&party.address, &self.tags).is_some()
                && party.address != envelope.actor(party.operation).address
        };
        let custodians: Vec<_> = parties.in_role(Role::Destination).filter(is_custodian).collect();
        let home = |party: &Party| {
            facts.listings(&party.address).map(|l| &l.domain).find(|domain| !domain.is_empty())
        };
        let are_rivals = |one: &Party, other: &Party| {
            one.address != other.address && (home(one).is_none() || home(one) != home(other))
        };
        let reads_memo = |party: &Party| party.deposit.is_some() && envelope.has_memo();
        let evidence = |party: &Party| match envelope.operations().nth(party.operation?)? {
            OperationKind::ACCOUNT_MERGE => Some(Evidence::Merge),
            OperationKind::CREATE_CLAIMABLE_BALANCE => Some(Evidence::ClaimableBalance),
            _ if reads_memo(party) => {
                let rival = custodians.iter().find(|c| reads_memo(c) && are_rivals(party, c))?;
                Some(Evidence::SharedMemo { with: rival.address })
            }
            _ => None,
        };
        custodians.iter().filter_map(|party| Some((**party, evidence(party)?))).collect()
    }
}

/// The party is whoever publishes the text.
fn blocked_domains<'a>(case: &'a Case<'_>) -> Suspects<'a> {
    let found = case.facts.blocked_domains.iter();
    found.map(|found| (case.envelope.actor(found.operation), Evidence::Domain(found))).collect()
}

impl Case<'_> {
    pub(super) fn deposits_without_memo(&self) -> impl Iterator<Item = &Party> {
        self.parties.stellar.iter().filter(|p| p.deposit.is_some() && !self.envelope.has_memo())
    }
}

impl Evidence<'_> {
    pub(super) fn check(&self) -> Check {
        match self {
            Self::Listed { .. } => Check::Listed,
            Self::MemoTag | Self::MemoFlag => Check::MemoMissing,
            Self::Signed { .. } => Check::ListedSignature,
            Self::ImitatesEntry(_) | Self::ImitatesSender(_) => Check::Lookalike,
            Self::Counterfeit { .. } => Check::CounterfeitAsset,
            Self::Domain(_) => Check::BlockedDomain,
            Self::LowTrust(_) => Check::LowTrust,
            Self::Merge | Self::ClaimableBalance | Self::SharedMemo { .. } => Check::RiskyDeposit,
            Self::NoDirectory
            | Self::NoHorizon(_)
            | Self::TooManySignatures
            | Self::UnexplainedSignature => Check::Unchecked,
        }
    }
}
