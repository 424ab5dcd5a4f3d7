//! From tags and histories to codes, and from codes to a score. Pure.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};

use super::Code;
use crate::{
    ledger::{Dealing, History},
    policy::{DECISIVE_TAGS, EXCHANGE, Facts, MALICIOUS, SANCTIONED, Tags, UNSAFE, category},
    transaction::{Address, Credit},
};

const YOUNG: SignedDuration = SignedDuration::from_hours(30 * 24);
const ESTABLISHED: SignedDuration = SignedDuration::from_hours(180 * 24);
const FEW_TRANSACTIONS: u32 = 3;
const MANY_TRANSACTIONS: u32 = 20;

/// In lumens or a pinned asset. Less than this is dust, which anyone can send to anyone.
const SUBSTANTIAL: f64 = 100.0;

const CATEGORIES: [(&str, Code); 7] = [
    (category::SOCIAL_MEDIA, Code::SocialMedia),
    (category::PHISHING, Code::Phishing),
    (category::RANSOMWARE, Code::Ransomware),
    (category::HACK, Code::Hack),
    (category::OFAC, Code::Ofac),
    (category::BLACKMAIL, Code::Blackmail),
    (category::MIXER, Code::Mixer),
];

/// The worst code decides.
pub(super) fn value(codes: &[Code]) -> u8 {
    let has = |code| codes.contains(&code);
    match () {
        () if has(Code::Fraud) => 1,
        () if has(Code::Unsafe) || has(Code::CloseToFraud) => 2,
        () if has(Code::Mixer) => 3,
        () if has(Code::Custodial) => 7,
        () if has(Code::HighClout) => 6,
        () if has(Code::FarFromFraud) => 5,
        () => 4,
    }
}

/// `None` if the tags settle nothing.
pub(super) fn of_tags(tags: &Tags) -> Option<Vec<Code>> {
    if is_fraudulent(tags) {
        let named = CATEGORIES.into_iter().filter(|(tag, _)| tags.contains(tag));
        let unnamed = tags.contains(SANCTIONED) && !tags.contains(category::OFAC);
        let codes = [Code::Fraud].into_iter().chain(named.map(|(_, code)| code));
        return Some(codes.chain(unnamed.then_some(Code::Sanctioned)).collect());
    }
    let warnings = [(UNSAFE, Code::Unsafe), (category::MIXER, Code::Mixer)];
    let warnings: Vec<_> =
        warnings.iter().filter(|(tag, _)| tags.contains(tag)).map(|w| w.1).collect();
    if !warnings.is_empty() {
        return Some(warnings);
    }
    is_custodial(tags).then(|| vec![Code::Custodial])
}

/// Whether scores look at `tag`.
pub(crate) fn is_scored(tag: &str) -> bool {
    category::ALL.contains(&tag) || of_tags(&Tags::from_iter([tag])).is_some()
}

/// As `mixer` is. No built-in rule acts on it.
pub(crate) fn is_only_for_scores(tag: &str) -> bool {
    is_scored(tag) && !DECISIVE_TAGS.contains(&tag)
}

fn is_fraudulent(tags: &Tags) -> bool {
    tags.contains(MALICIOUS) || tags.contains(SANCTIONED)
}

fn is_custodial(tags: &Tags) -> bool {
    tags.contains(EXCHANGE) || tags.contains("custodian")
}

/// Those who gave the account a substantial amount more than they got from it. So a victim has
/// none, even if the thief paid some of it back. Other assets have no known value, and spam comes
/// by the million.
pub(super) fn benefactors(history: &History, is_pinned: impl Fn(&Credit) -> bool) -> Vec<Address> {
    let mut balances: HashMap<Address, f64> = HashMap::new();
    for Dealing { with, received, .. } in
        history.dealings.iter().filter(|dealing| dealing.asset.as_ref().is_none_or(&is_pinned))
    {
        *balances.entry(*with).or_default() += received;
    }
    balances.into_iter().filter(|(_, net)| *net >= SUBSTANTIAL).map(|(with, _)| with).collect()
}

pub(super) fn payees(history: &History) -> impl Iterator<Item = Address> {
    history.dealings.iter().filter(|dealing| dealing.received < 0.0).map(|dealing| dealing.with)
}

/// `facts` are about the account's neighbours.
pub(super) fn of_history(
    history: &History,
    benefactors: &[Address],
    facts: &Facts,
    knows_mixers: bool,
    now: Timestamp,
) -> Vec<Code> {
    let funders = history.funders.iter().map(|funder| facts.tags(funder));
    let benefactors = benefactors.iter().map(|benefactor| facts.tags(benefactor));
    // An exchange funds anyone, so the line ends there.
    let line = funders.clone().take_while(|tags| is_fraudulent(tags) || !is_custodial(tags));
    let is_close = line.chain(benefactors.clone()).any(|tags| is_fraudulent(&tags));
    let sources = funders.take(1).chain(benefactors);
    // To pay a malicious address is to be robbed by it, whatever else it is.
    let chosen =
        payees(history).map(|payee| facts.tags(&payee)).filter(|tags| !tags.contains(MALICIOUS));
    let has_mixed = sources.chain(chosen).any(|tags| tags.contains(category::MIXER));

    let age = history.first_seen.map(|first| now.duration_since(first));
    let is_slight = history.transactions < FEW_TRANSACTIONS || age.is_some_and(|age| age < YOUNG);
    let is_established =
        history.transactions >= MANY_TRANSACTIONS && age.is_some_and(|age| age >= ESTABLISHED);
    // A clean record counts only if there is a record.
    let has_record = !is_slight && age.is_some();
    let codes = [
        (is_established, Code::HighClout),
        (has_record && !is_close, Code::FarFromFraud),
        // Without a list of mixers, having met none means nothing.
        (has_record && !has_mixed && knows_mixers, Code::NoMixer),
        (is_slight, Code::LowClout),
        (is_close, Code::CloseToFraud),
        (has_mixed, Code::Mixer),
    ];
    codes.into_iter().filter_map(|(holds, code)| holds.then_some(code)).collect()
}
