//! Applies a policy to a transaction.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::{
    Check, Decision, Facts, Finding, Policy, Verdict, rule::Rule, tags::SANCTIONED, wording,
};
use crate::transaction::{Envelope, Exit, Party, TransactionHash};

const MAX_FINDINGS: usize = 200;

/// The policy fails closed, and the facts neither clear the transaction nor convict it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Undecided;

/// A finding before it is put into words, which only those that make the cut need.
struct Hit<'a> {
    party: &'a Party,
    action: Decision,
    /// `None` for an unchecked party.
    rule: Option<&'a Rule>,
}

impl Policy {
    pub(crate) fn evaluate(
        &self,
        envelope: &Envelope,
        hash: TransactionHash,
        parties: &[Party],
        facts: &Facts,
        now: Timestamp,
    ) -> Result<Verdict, Undecided> {
        let mut hits = Vec::new();
        let mut waivers = Vec::new();
        for party in parties.iter().filter(|p| facts.listings(&p.address).next().is_some()) {
            for check in Check::OF_RULES {
                let rules = self.rules.iter().filter(|rule| rule.check == check);
                let matches = rules.filter_map(|rule| rule.apply(party, envelope, facts));
                let standing = matches.filter(|hit| !self.waives(hit, now, &mut waivers));
                // The strongest rule speaks for the party; among equals, the first.
                hits.extend(standing.min_by_key(|hit| Reverse(hit.action)));
            }
        }

        let convicted = hits.iter().any(|hit| hit.action == Decision::Reject);
        if !facts.unchecked.is_empty() && self.on_unavailable == Decision::Reject && !convicted {
            return Err(Undecided);
        }
        if !convicted {
            let unchecked = parties.iter().filter(|p| facts.unchecked.contains(&p.address));
            hits.extend(unchecked.map(|party| Hit {
                party,
                action: Decision::Annotate,
                rule: None,
            }));
        }

        hits.sort_by_key(|hit| Reverse(hit.action));
        Ok(Verdict {
            decision: hits.first().map_or(Decision::Forward, |hit| hit.action),
            hash,
            truncated: hits.len() > MAX_FINDINGS,
            findings: hits.iter().take(MAX_FINDINGS).map(|hit| hit.explain(facts)).collect(),
            waivers,
        })
    }

    /// Whether an exception sets the hit aside; if so, it is noted in `waivers`.
    fn waives(&self, hit: &Hit<'_>, now: Timestamp, waivers: &mut Vec<String>) -> bool {
        let address = hit.party.address;
        let Some(rule) = hit.rule else { return false };
        let Some(exception) = self.exceptions.iter().find(|e| e.covers(address, rule, now)) else {
            return false;
        };
        let waiver = format!("{address} is excepted from {}: {}", rule.name, exception.reason);
        if !waivers.contains(&waiver) {
            waivers.push(waiver);
        }
        true
    }
}

impl Rule {
    fn apply<'a>(
        &'a self,
        party: &'a Party,
        envelope: &Envelope,
        facts: &Facts,
    ) -> Option<Hit<'a>> {
        let listings = || facts.listings(&party.address);
        let applies = self.roles.contains(&party.role)
            && listings().any(|listing| self.tags.first_shared(&listing.tags).is_some())
            && self.covers_operation(party, envelope)
            && (self.check != Check::MemoMissing
                || party.deposit.is_some() && !envelope.has_memo());
        if !applies {
            return None;
        }
        let exits = match party.exit {
            // Paying a sanctioned party is forbidden even in its own asset.
            Some(Exit::Burn) => !listings().any(|listing| listing.tags.contains(SANCTIONED)),
            Some(Exit::SignerRemoved | Exit::TrustlineRemoved | Exit::OfferCancelled) => true,
            None => false,
        };
        let action = self.on_exit.filter(|_| exits).unwrap_or(self.action);
        (action != Decision::Forward).then_some(Hit { party, action, rule: Some(self) })
    }

    /// A party at transaction level, such as its source, takes part in every operation.
    fn covers_operation(&self, party: &Party, envelope: &Envelope) -> bool {
        self.operations.as_ref().is_none_or(|kinds| {
            envelope.operations().enumerate().any(|(index, kind)| {
                party.operation.is_none_or(|own| own == index) && kinds.contains(&kind)
            })
        })
    }
}

impl Hit<'_> {
    fn explain(&self, facts: &Facts) -> Finding {
        let Self { party, action, rule } = *self;
        let listings = || facts.listings(&party.address);
        let (listing, tag) = rule
            .and_then(|rule| listings().find_map(|l| Some((l, rule.tags.first_shared(&l.tags)?))))
            .unzip();
        let private = listing != facts.public.get(&party.address);
        let name = listing.map(|listing| listing.name.clone()).filter(|name| !name.is_empty());
        let check = rule.map_or(Check::Unchecked, |rule| rule.check);
        let tag = tag.unwrap_or_default();
        // A private tag that the rule does not look at is none of the client's business.
        let is_relevant = |tag: &&str| rule.is_some_and(|rule| rule.tags.contains(tag));
        let [public_tags, private_tags] = [&facts.public, &facts.private]
            .map(|listings| listings.get(&party.address).into_iter().flat_map(|l| l.tags.iter()));
        Finding {
            check,
            action,
            rule: rule.map_or("on_unavailable", |rule| &rule.name).to_owned(),
            party: *party,
            tags: public_tags.chain(private_tags.filter(is_relevant)).collect(),
            message: wording::message(check, party, tag, name.as_deref().filter(|_| !private)),
            headline: wording::headline(check, party, tag),
            name,
            private,
        }
    }
}
