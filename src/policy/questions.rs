//! What a policy needs to ask Horizon. Each question spends its rate limit, and delays a payment.

use jiff::Timestamp;

use super::{Case, Check, Decision, Policy, rule::Rule};
use crate::transaction::{Address, EntryId, Party, Role};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    /// Whether an account asks for a memo (SEP-29).
    MemoFlag(Address),
    /// Who is behind a balance or a pool.
    Entry(EntryId),
    Trust(Address),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Question {
    pub(crate) topic: Topic,
    /// The destination, or whoever names the id.
    pub(crate) party: Party,
    /// The strictest of the rules that ask.
    pub(super) if_unanswered: Decision,
}

impl Policy {
    /// Only those whose answer could bring a finding.
    pub(crate) fn questions(&self, case: &Case<'_>, now: Timestamp) -> Vec<Question> {
        let Case { envelope, facts, .. } = case;
        let ask = |topic, party, is_interested: &dyn Fn(&Rule) -> bool| {
            let acting = self.rules.iter().filter(|rule| rule.action != Decision::Forward);
            let asking =
                acting.filter(|rule| rule.without_horizon.is_some() && is_interested(rule));
            let if_unanswered = asking.filter_map(|rule| rule.without_horizon).max()?;
            Some(Question { topic, party, if_unanswered })
        };
        let accounts = |party: &&Party| matches!(party.address, Address::Account(_));
        let memos = case.deposits_without_memo().filter(accounts).filter_map(|party| {
            ask(Topic::MemoFlag(party.address), *party, &|rule| {
                rule.check == Check::MemoMissing
                    && rule.covers(party, envelope)
                    && facts.tag(&party.address, &rule.tags).is_none()
                    && self.exception(facts, &party.address.into(), rule, now).is_none()
            })
        });
        let entries = envelope.entry_ids().filter_map(|(operation, id)| {
            let actor = envelope.actor(Some(operation));
            let roles: &[Role] = match id {
                EntryId::Balance(_) => &[Role::Issuer, Role::Other],
                EntryId::Pool(_) => &[Role::Issuer],
            };
            ask(Topic::Entry(id), actor, &|rule| {
                rule.check != Check::LowTrust
                    && roles.iter().any(|&role| rule.covers(&Party { role, ..actor }, envelope))
            })
        });
        let scores = case.parties.stellar.iter().filter_map(|party| {
            ask(Topic::Trust(party.address), *party, &|rule| {
                rule.check == Check::LowTrust
                    && rule.covers(party, envelope)
                    && self.exception(facts, &party.address.into(), rule, now).is_none()
            })
        });
        memos.chain(entries).chain(scores).collect()
    }
}
