//! Applies a policy to a transaction.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::{
    Case, Check, Decision, Facts, Finding, Policy, PriorSubmission, Verdict,
    checks::Evidence,
    rule::{Exception, Rule},
    tags::SANCTIONED,
    wording,
};
use crate::transaction::{AnyAddress, Exit, Party, Role, TransactionHash};

pub(crate) const MAX_FINDINGS: usize = 200;

/// The policy fails closed, and the facts neither clear the transaction nor convict it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Undecided {
    #[error("the address directory cannot be consulted")]
    Directory,
    #[error("Horizon does not answer what the policy must ask it")]
    Horizon,
    #[error("its signatures hint at more listed keys than can be verified")]
    Signatures,
}

/// A finding before it is put into words, which only those that make the cut need.
struct Hit<'a> {
    party: Party<AnyAddress>,
    evidence: Evidence<'a>,
    action: Decision,
    /// `None` for an unchecked party.
    rule: Option<&'a Rule>,
}

impl Policy {
    pub(crate) fn evaluate(
        &self,
        case: &Case<'_>,
        hash: TransactionHash,
        now: Timestamp,
    ) -> Result<Verdict, Undecided> {
        let mut waivers = Vec::new();
        let mut hits = self.hits_and_doubts(case, now, &mut waivers)?;
        // The strongest rule speaks for a party in each check; among equals, the first.
        let subject = |hit: &Hit<'_>| (hit.party.place(), hit.evidence.check());
        hits.sort_by_key(|hit| (subject(hit), Reverse(hit.action)));
        hits.dedup_by_key(|hit| subject(hit));

        hits.sort_by_key(|hit| Reverse(hit.action));
        Ok(Verdict {
            decision: hits.first().map_or(Decision::Forward, |hit| hit.action),
            hash,
            truncated: hits.len() > MAX_FINDINGS,
            findings: hits.iter().take(MAX_FINDINGS).map(|hit| hit.explain(&case.facts)).collect(),
            prior: PriorSubmission::Unknown,
            waivers,
        })
    }

    /// What `evaluate` would decide, without the cost of the findings.
    pub(crate) fn rejects(&self, case: &Case<'_>, now: Timestamp) -> Result<bool, Undecided> {
        let hits = self.hits_and_doubts(case, now, &mut Vec::new())?;
        Ok(hits.iter().any(|hit| hit.action == Decision::Reject))
    }

    pub(super) fn exception<'a>(
        &'a self,
        facts: &'a Facts,
        address: &AnyAddress,
        rule: &Rule,
        now: Timestamp,
    ) -> Option<&'a Exception> {
        let mut live = self.exceptions_for(address, facts.exceptions.as_deref(), now);
        live.find(|exception| exception.covers(rule))
    }

    /// Doubts do not matter once a rule rejects.
    fn hits_and_doubts<'a>(
        &'a self,
        case: &'a Case<'_>,
        now: Timestamp,
        waivers: &mut Vec<String>,
    ) -> Result<Vec<Hit<'a>>, Undecided> {
        let mut hits = self.hits(case, now, waivers);
        if hits.iter().all(|hit| hit.action != Decision::Reject) {
            hits.extend(self.doubts(case)?);
        }
        Ok(hits)
    }

    /// A hit that an exception sets aside is noted in `waivers` instead.
    fn hits<'a>(
        &'a self,
        case: &'a Case<'_>,
        now: Timestamp,
        waivers: &mut Vec<String>,
    ) -> Vec<Hit<'a>> {
        let mut hits = Vec::new();
        for rule in &self.rules {
            for (party, evidence) in rule.suspects(case, &self.listed_tags) {
                let action = rule.action_on(&party, &case.facts);
                if action == Decision::Forward || !rule.covers(&party, case.envelope) {
                    continue;
                }
                let Some(exception) = self.exception(&case.facts, &party.address, rule, now) else {
                    hits.push(Hit { party, evidence, action, rule: Some(rule) });
                    continue;
                };
                let Exception { address, reason, .. } = exception;
                let waiver = format!("{address} is excepted from {}: {reason}", rule.name);
                if !waivers.contains(&waiver) {
                    waivers.push(waiver);
                }
            }
        }
        // A key that is already found as a source needs no second finding for signing.
        let is_source = |hit: &&Hit<'_>| {
            hit.party.role == Role::Source && hit.evidence.check() == Check::Listed
        };
        let sources: Vec<_> =
            hits.iter().filter(is_source).map(|h| (h.party.address.clone(), h.action)).collect();
        hits.retain(|hit| {
            hit.evidence.check() != Check::ListedSignature
                || !sources
                    .iter()
                    .any(|(key, action)| *key == hit.party.address && *action >= hit.action)
        });
        hits
    }

    /// What could not be checked, if the policy lets it through.
    fn doubts(&self, Case { parties, facts, .. }: &Case<'_>) -> Result<Vec<Hit<'_>>, Undecided> {
        let doubt = |party: Party, evidence, on_unavailable, cause| match on_unavailable {
            Decision::Reject => Err(cause),
            action => Ok(Hit { party: party.into(), evidence, action, rule: None }),
        };
        let unchecked = parties.stellar.iter().filter(|p| facts.unchecked.contains(&p.address));
        let directory = unchecked.map(|party| {
            doubt(*party, Evidence::NoDirectory, self.on_unavailable, Undecided::Directory)
        });
        let signatures = facts.unverified_signer.map(|key| {
            let party = Party::new(key, Role::Signer, None);
            doubt(party, Evidence::TooManySignatures, self.on_unavailable, Undecided::Signatures)
        });
        // Never a 503: every new replica would refuse its multi-signature accounts.
        let unexplained = facts.unexplained_signatures.iter().map(|party| {
            doubt(*party, Evidence::UnexplainedSignature, Decision::Annotate, Undecided::Directory)
        });
        let horizon = facts.unanswered.iter().map(|question| {
            let evidence = Evidence::NoHorizon(question.topic);
            doubt(question.party, evidence, question.if_unanswered, Undecided::Horizon)
        });
        directory.chain(signatures).chain(horizon).chain(unexplained).collect()
    }
}

impl Rule {
    fn action_on(&self, party: &Party<AnyAddress>, facts: &Facts) -> Decision {
        // Paying a sanctioned party is forbidden even in its own asset.
        let is_barred = |exit| {
            exit == Exit::Burn
                && facts.about(&party.address).iter().flatten().any(|l| l.tags.contains(SANCTIONED))
        };
        let exits = party.exit.is_some_and(|exit| !is_barred(exit));
        self.on_exit.filter(|_| exits).unwrap_or(self.action)
    }
}

impl Hit<'_> {
    fn explain(&self, facts: &Facts) -> Finding {
        let Self { ref party, evidence, action, rule } = *self;
        let [public, private] = facts.about(&party.address);
        // A private entry that the rule does not look at is none of the client's business.
        let is_relevant = |tag: &&str| rule.is_some_and(|rule| rule.tags.contains(tag));
        let [matched_publicly, matched_privately] =
            [public, private].map(|l| l.filter(|l| l.tags.iter().any(|tag| is_relevant(&tag))));
        let secret = matched_privately.filter(|_| matched_publicly.is_none());
        let name = secret.or(public).map(|l| l.name.clone()).filter(|name| !name.is_empty());
        let mut tags = public.map(|listing| listing.tags.clone()).unwrap_or_default();
        tags.extend(private.iter().flat_map(|listing| listing.tags.iter()).filter(is_relevant));
        let (headline, message) = wording::describe(party, evidence, action, facts);
        Finding {
            check: evidence.check(),
            action,
            rule: rule.map_or("on_unavailable", |rule| &rule.name).to_owned(),
            party: party.clone(),
            name,
            tags,
            imitates: match evidence {
                Evidence::ImitatesEntry(genuine)
                | Evidence::ImitatesSender(genuine)
                | Evidence::Counterfeit { genuine, .. } => Some(genuine),
                _ => None,
            },
            domain: match evidence {
                Evidence::Domain(found) => Some(found.domain.clone()),
                _ => None,
            },
            message,
            headline,
            private: secret.is_some(),
        }
    }
}
