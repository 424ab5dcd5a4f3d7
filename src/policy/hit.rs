//! What a rule has found, how it ranks beside the others, and how it becomes a finding.

use std::{cmp::Reverse, collections::BTreeMap};

use super::{
    Decision, Facts, Finding, Lifted, Tags,
    check::Suspect,
    checks::CheckId,
    hold::Ground,
    rule::Rule,
    wording::{Subject, Wording},
};
use crate::transaction::Party;

/// A finding before it is put into words.
pub(super) struct Hit<'a> {
    pub(super) suspect: Suspect<'a>,
    pub(super) action: Decision,
    pub(super) check: CheckId,
    /// `None` for an unchecked party or a fake token.
    pub(super) rule: Option<&'a Rule>,
    pub(super) rule_name: &'a str,
    /// How many approvers can lift it. Nobody approves a deposit.
    pub(super) approvals: Option<u8>,
}

/// Puts the strongest first. The strongest rule speaks for a party in each check; among equals,
/// the first.
pub(super) fn rank(hits: &mut Vec<Hit<'_>>) {
    hits.sort_by_cached_key(|hit| (hit.subject(), Reverse(hit.action)));
    hits.dedup_by_key(|hit| hit.subject());
    hits.sort_by_key(|hit| Reverse(hit.strength()));
}

/// Leaves out each hit that only repeats what another check has found.
pub(super) fn drop_implied(hits: &mut Vec<Hit<'_>>) {
    let implied_by = |hit: &Hit<'_>| hit.rule?.check.is_implied_by();
    if !hits.iter().any(|hit| implied_by(hit).is_some()) {
        return;
    }
    // By key, since a hostile envelope can bring thousands of each.
    let mut strongest = BTreeMap::new();
    for hit in hits.iter() {
        let party = &hit.suspect.party;
        let key = (hit.check.name, party.role, party.address.clone());
        let known = strongest.entry(key).or_insert(hit.strength());
        *known = hit.strength().max(*known);
    }
    hits.retain(|hit| {
        let address = &hit.suspect.party.address;
        let key = implied_by(hit).map(|(check, role)| (check, role, address.clone()));
        key.and_then(|key| strongest.get(&key)).is_none_or(|other| *other < hit.strength())
    });
}

impl<'a> Hit<'a> {
    pub(super) fn unruled(
        suspect: Suspect<'a>,
        action: Decision,
        check: CheckId,
        rule_name: &'a str,
    ) -> Self {
        Self { suspect, action, check, rule: None, rule_name, approvals: None }
    }

    /// `None` unless it is of a limit that approvers can lift.
    pub(super) fn liftable_limit(&self) -> Option<Lifted> {
        self.approvals.and_then(|_| self.suspect.limit.clone())
    }

    /// Whether it rejects, and nobody can lift it.
    pub(super) fn is_final(&self) -> bool {
        self.action.stops_transaction() && self.approvals.is_none()
    }

    fn strength(&self) -> (Decision, u8) {
        (self.action, self.approvals.unwrap_or(u8::MAX))
    }

    /// Hits with the same subject give one finding. A rule that approvers can lift, or that bounds
    /// spending, speaks for itself alone, so that it hides no other rule.
    fn subject(&self) -> impl Ord + use<'a> {
        let is_apart = |rule: &&Rule| self.approvals.is_some() || rule.is_spending_control();
        // Two policies may each have a rule of this name.
        let apart = |rule: &'a Rule| (&rule.name, self.approvals, self.suspect.ground.clone());
        let own = self.rule.filter(is_apart).map(apart);
        (self.suspect.party.place(), self.check.position, own)
    }

    fn ground(&self, rule: &Rule, tags: &Tags) -> Ground {
        let Party { address, role, operation, .. } = &self.suspect.party;
        let check = self.check.name;
        let of_party = || {
            let operation = operation.map_or(0, |at| at + 1);
            let mut tags = Vec::from_iter(tags.iter());
            tags.sort_unstable();
            (format!("{role} {address} {operation} {}", tags.join(",")), 0)
        };
        let (subject, ceiling) = self.suspect.ground.clone().unwrap_or_else(of_party);
        Ground { rule: rule.name.clone(), subject: format!("{check} {subject}"), ceiling }
    }

    pub(super) fn explain(&self, facts: &Facts) -> Finding {
        let Self { suspect: Suspect { ref party, .. }, action, rule, .. } = *self;
        let [public, private, customer] = facts.about(party);
        // A private entry that the rule does not look at is none of the client's business.
        let is_relevant = |tag: &str| rule.is_some_and(|rule| rule.looks_at(tag));
        let [matched_publicly, matched_privately, matched_customer] = [public, private, customer]
            .map(|listing| listing.filter(|listing| listing.tags.iter().any(is_relevant)));
        let secret = match self.suspect.customers {
            [] => matched_privately.or(matched_customer).filter(|_| matched_publicly.is_none()),
            [_, ..] => matched_customer,
        };
        let name = secret.or(public).map(|l| l.name.clone()).filter(|name| !name.is_empty());
        let mut tags = public.map(|listing| listing.tags.clone()).unwrap_or_default();
        let private_tags = private.into_iter().chain(customer).flat_map(|l| l.tags.iter());
        tags.extend(private_tags.filter(|tag| is_relevant(tag)));
        let Wording { headline, message, fields, is_fixable, source } =
            (self.suspect.describe)(Subject { party, action, facts });
        let source = source.unwrap_or_else(|| {
            let all = [&facts.sources].into_iter().chain(facts.customer(party).map(|c| &c.sources));
            all.flat_map(|sources| sources.of_entry(&party.address, is_relevant)).collect()
        });
        Finding {
            check: self.check.name,
            action,
            rule: self.rule_name.to_owned(),
            party: party.clone(),
            name,
            approvals: self.approvals,
            ground: self.approvals.and(rule).map(|rule| self.ground(rule, &tags)),
            tags,
            source,
            fields,
            message,
            headline,
            is_fixable,
            private: secret.is_some(),
        }
    }
}
