//! Screens an address alone: what the rules about entries would make of a payment to it.

use serde::Serialize;

use super::local;
use crate::{
    directory::Priority,
    gate::screener::Screener,
    lists::{BatchItem, BatchSubject, EntryKey, Scope},
    policy::{
        AddressCase, Decision, Finding, Standing, Tags, Undecided, Verdict, judge, trusted_name,
    },
    transaction::{Address, AnyAddress},
};

pub(crate) const ENVELOPES_AT_ONCE: usize = 8;
const ADDRESSES_AT_ONCE: usize = 100;

/// What is known of an address, and what follows for a payment to it.
#[derive(Serialize)]
pub(crate) struct AddressVerdict {
    pub(crate) decision: Decision,
    pub(crate) address: AnyAddress,
    pub(crate) memo: Option<Box<str>>,
    /// Its public name, unless it is a scam's.
    pub(crate) name: Option<Box<str>>,
    pub(crate) tags: Tags,
    pub(crate) findings: Vec<Finding>,
    /// Each exception that set a rule aside, and whatever else the decision does not show.
    pub(crate) notes: Vec<String>,
}

/// Why an address gets no verdict.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unanswerable {
    #[error(transparent)]
    Undecided(#[from] Undecided),
    #[error(
        "some of this account's customers are listed, and its memo is unclear; write it in full, \
         as text, in a column named `memo` or as (memo 7001) after the address"
    )]
    UnclearMemo,
}

/// Enough to fill the requests to a directory service, and few enough to finish them in time at the
/// default rate. An envelope has many addresses.
pub(crate) fn screened_at_once(items: &[BatchItem]) -> usize {
    let has_envelopes = items.iter().any(|item| matches!(item.subject, BatchSubject::Envelope(_)));
    if has_envelopes { ENVELOPES_AT_ONCE } else { ADDRESSES_AT_ONCE }
}

impl Screener {
    /// Whether an entry with a memo blocks only that customer of `address`.
    pub(crate) async fn is_pooled(&self, address: Address) -> bool {
        let known = self.public_facts(address).await;
        self.directory.snapshot().is_pooled(address, known.public.get(&address))
    }

    /// Its look-ups give way to those for payments.
    pub(crate) async fn screen_address(
        &self,
        EntryKey { address, scope }: &EntryKey,
    ) -> Result<AddressVerdict, Unanswerable> {
        let policy = self.policy();
        let inquiry = self.inquiry(Priority::Browse);
        let now = inquiry.now;
        let mut case = AddressCase::new((address.clone(), scope.memo()), &policy, now);
        let AddressCase { parties, facts, .. } = &mut case;
        let snapshot = inquiry.begin(parties.addresses(), facts, &policy).await?;
        if let AnyAddress::Foreign(address) = address {
            snapshot.note_foreign(address, facts);
        }
        let customer = |party: &_| Some((*party, scope.memo()?.to_owned()));
        snapshot.note_customers(|| parties.stellar.iter().filter_map(customer).collect(), facts);
        local::similar_entries(address.stellar(), facts, &policy.needs, &snapshot);

        let Verdict { decision, findings, waivers: mut notes, .. } =
            judge(&case, &Standing::default())?;
        let stellar = address.stellar();
        let facts = &case.facts;
        let lists_are_current = || {
            self.directory.lists_can_prove_unlisted(now) && self.overrides.can_prove_unlisted(now)
        };
        if stellar.is_none() && findings.is_empty() && !lists_are_current() {
            return Err(Undecided::Directory.into());
        }
        let has_listed_customers =
            |account| snapshot.has_customers(account, &policy.needs.listed_tags);
        if scope.plain_memo().is_none()
            && findings.is_empty()
            && stellar.is_some_and(has_listed_customers)
        {
            if *scope != Scope::Account {
                return Err(Unanswerable::UnclearMemo);
            }
            notes.push(
                "Some of this account's customers are listed, so check it with a memo.".into(),
            );
        }
        Ok(AddressVerdict {
            decision,
            address: address.clone(),
            memo: scope.memo().map(Box::from),
            name: stellar.and_then(|one| trusted_name(facts.public.get(&one))).map(Box::from),
            tags: stellar.map_or_else(|| snapshot.tags(address), |one| facts.tags(&one)),
            findings,
            notes,
        })
    }
}
