//! Helpers for each check's table of tests. In their results, `#3` stands for account 3,
//! and `C3` for contract 3.

use foldhash::HashMap;
use jiff::Timestamp;
use stellar_xdr::{OperationBody, SignerKey, TransactionEnvelope};

pub(in crate::policy) use crate::policy::Facts;
use crate::{
    policy::{Case, Listing, Policy, Question, Standing, Topic, judge},
    transaction::{Address, EntryId, Envelope, Network, PUBLIC_PASSPHRASE, Signers, fixtures::*},
};

/// An account's number, its name, and its tags with spaces between them.
type Entry<'a> = (u8, &'a str, &'a str);

pub(in crate::policy) fn account(n: u8) -> Address {
    Address::Account([n; 32])
}

pub(in crate::policy) fn listings<const N: usize>(
    all: [Entry<'_>; N],
) -> HashMap<Address, Listing> {
    let listing = |(n, name, tags): Entry<'_>| {
        let tags = tags.split_whitespace().collect();
        (account(n), Listing { name: name.into(), tags, ..Listing::default() })
    };
    all.into_iter().map(listing).collect()
}

pub(in crate::policy) fn public<const N: usize>(all: [Entry<'_>; N]) -> Facts {
    Facts { public: listings(all), ..Facts::default() }
}

pub(in crate::policy) fn signer_key(key: SignerKey) -> crate::transaction::Key {
    serde_json::from_value(key.to_string().into()).unwrap()
}

/// The ledger's word on the sender: the number and weight of each key, and the thresholds.
pub(in crate::policy) fn signed_for_by(weights: &[(u8, u32)], thresholds: [u32; 3]) -> Facts {
    let key = |&(n, weight): &_| (signer_key(SignerKey::Ed25519([n; 32].into())), weight);
    let signers = Signers::new(account(SENDER), weights.iter().map(key), thresholds);
    Facts {
        account_signers: [(account(SENDER), signers)].into_iter().collect(),
        ..Facts::default()
    }
}

pub(in crate::policy) fn claim() -> OperationBody {
    OperationBody::ClaimClaimableBalance(Default::default())
}

pub(in crate::policy) fn deposit_to_pool() -> OperationBody {
    OperationBody::LiquidityPoolDeposit(Default::default())
}

/// The message of each finding.
pub(in crate::policy) fn messages(
    rule: &str,
    envelope: impl Into<TransactionEnvelope>,
    facts: &Facts,
) -> String {
    messages_given(&case(policy(rule), envelope, facts), &Standing::default())
}

pub(in crate::policy) fn messages_given(case: &Case, standing: &Standing) -> String {
    short(judge(case, standing).unwrap().findings.into_iter().map(|finding| finding.message))
}

pub(in crate::policy) fn decision(
    rule: &str,
    envelope: impl Into<TransactionEnvelope>,
    facts: &Facts,
) -> String {
    let case = case(policy(rule), envelope, facts);
    judge(&case, &Standing::default()).unwrap().decision.to_string()
}

/// Each question to the ledger, and what follows if it has no answer.
pub(in crate::policy) fn asked(
    rule: &str,
    envelope: impl Into<TransactionEnvelope>,
    facts: &Facts,
) -> String {
    let brief = |Question { topic, if_unanswered, .. }| match topic {
        Topic::MemoFlag(address) => format!("memo flag of {address}: {if_unanswered}"),
        Topic::Entry(EntryId::Balance(_)) => format!("balance: {if_unanswered}"),
        Topic::Entry(EntryId::Pool(_)) => format!("pool: {if_unanswered}"),
        Topic::Signers(address) => format!("signers of {address}: {if_unanswered}"),
        Topic::HomeDomain(address) => format!("home domain of {address}: {if_unanswered}"),
        Topic::Token(address) => format!("token {address}: {if_unanswered}"),
        Topic::Trust(address) => format!("trust of {address}: {if_unanswered}"),
    };
    let case = case(policy(rule), envelope, facts);
    short(judge(&case, &Standing::default()).unwrap().questions.into_iter().map(brief))
}

/// `rule` is a section without its name. Its action is `annotate`, unless it gives one.
pub(in crate::policy) fn policy(rule: &str) -> Policy {
    let action = if rule.contains("action =") { "" } else { "action = 'annotate'" };
    let text = format!("[[rule]]\nname = 'a'\n{action}\n{rule}");
    Policy::parse(&text, Timestamp::UNIX_EPOCH).unwrap().0
}

pub(in crate::policy) fn case(
    policy: Policy,
    envelope: impl Into<TransactionEnvelope>,
    facts: &Facts,
) -> Case {
    let envelope: Envelope = xdr(envelope).parse().unwrap();
    let network = Network::new(PUBLIC_PASSPHRASE);
    let mut case = Case::new(envelope, network, policy.into(), Timestamp::UNIX_EPOCH);
    case.facts = facts.clone();
    case
}

fn short(texts: impl Iterator<Item = String>) -> String {
    let text = Vec::from_iter(texts).join(" ");
    (1..10).fold(text, |text, n| {
        text.replace(&g(n), &format!("#{n}")).replace(&contract(n).to_string(), &format!("C{n}"))
    })
}
