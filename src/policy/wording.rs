//! What a finding says to a person.

use super::{Facts, Topic, Trust, checks::Evidence};
use crate::transaction::{Address, Deposit, EntryId, Exit, Party, Role};

/// A few words for a title, and one sentence. Neither names a private entry.
pub(super) fn describe(party: &Party, evidence: Evidence<'_>, facts: &Facts) -> (String, String) {
    let named = |address: Address| match facts.public.get(&address) {
        Some(listing) if !listing.name.is_empty() => format!("{address} ({})", listing.name),
        _ => address.to_string(),
    };
    let noun = noun(party.role);
    let who = format!("The {noun} {}", named(party.address));
    let exit = party.exit.map_or("", exit_clause);
    let imitation = |genuine| {
        let advice = "compare every character with the address that the recipient gave you";
        let message = format!("{who} starts and ends like {genuine}, but is not it: {advice}.");
        (format!("{noun} imitates another address"), message)
    };
    let risk = |why| ("deposit may not be credited".to_owned(), format!("{who} {why}."));
    let doubt = |why| (format!("{noun} could not be checked"), format!("{who} {why}."));
    match evidence {
        Evidence::Listed { tag } => {
            (format!("{noun} is listed as {tag}"), format!("{who} is listed as {tag}{exit}."))
        }
        Evidence::MemoTag | Evidence::MemoFlag => {
            let source = if matches!(evidence, Evidence::MemoFlag) { " (SEP-29)" } else { "" };
            let advice = memo_advice(party.deposit);
            (format!("{noun} requires a memo"), format!("{who} requires a memo{source}{advice}."))
        }
        Evidence::Signed { tag } => (
            format!("signed by a key that is listed as {tag}"),
            format!("{who} is listed as {tag}, and has signed for another account{exit}."),
        ),
        Evidence::ImitatesEntry(genuine) => imitation(named(genuine)),
        Evidence::ImitatesSender(genuine) => imitation(format!("the sender, {genuine}")),
        Evidence::Counterfeit { code, genuine } => (
            format!("{code} is counterfeit"),
            format!("{who} does not issue the well-known {code}: {} does.", named(genuine)),
        ),
        Evidence::Domain(found) => (
            format!("{} names a blocked domain", found.place),
            format!("The {} names {}, which is a blocked domain.", found.place, found.domain),
        ),
        Evidence::Merge => {
            risk("is a custodian, and may not credit an account merge: send a payment".to_owned())
        }
        Evidence::ClaimableBalance => {
            risk("is a custodian, and may never claim a balance: send a payment".to_owned())
        }
        Evidence::SharedMemo { with } => risk(format!(
            "and {} are different custodians, and one memo is unlikely to suit both: \
             pay each in a transaction of its own",
            named(with)
        )),
        Evidence::LowTrust(Trust { score, reasons }) => (
            format!("{noun} has a trust score of {score}"),
            format!("{who} has a trust score of {score} out of 7 ({reasons}){exit}."),
        ),
        Evidence::NoHorizon(Topic::Trust(_)) => {
            doubt("has no whole trust score, since a source did not answer")
        }
        Evidence::NoDirectory => doubt("was not checked, since the directory is unavailable"),
        Evidence::NoHorizon(Topic::MemoFlag(_)) => {
            doubt("may require a memo (SEP-29), and Horizon did not say whether it does")
        }
        Evidence::NoHorizon(Topic::Entry(EntryId::Balance(_))) => {
            doubt("claims a balance, and Horizon did not say who is behind it")
        }
        Evidence::NoHorizon(Topic::Entry(EntryId::Pool(_))) => {
            doubt("deposits to a pool, and Horizon did not say who issues its assets")
        }
        Evidence::TooManySignatures => doubt("may have signed, but too many keys share its hint"),
    }
}

fn memo_advice(deposit: Option<Deposit>) -> &'static str {
    if deposit == Some(Deposit::Token) {
        ", which a contract call cannot carry: \
         transfer to its muxed (M…) address, or use a classic payment with a memo"
    } else {
        " and the transaction has none: \
         add the memo that the recipient gave you, or pay its muxed (M…) address"
    }
}

fn noun(role: Role) -> &'static str {
    match role {
        Role::Source => "source",
        Role::Destination => "destination",
        Role::Signer => "signer",
        Role::Contract => "contract",
        Role::ContractParty => "contract party",
        Role::Issuer => "asset issuer",
        Role::Other => "mentioned address",
    }
}

fn exit_clause(exit: Exit) -> &'static str {
    match exit {
        Exit::Burn => ", and is being sent its own asset",
        Exit::SignerRemoved => ", and is being removed",
        Exit::TrustlineRemoved => ", and the trustline is being removed",
        Exit::OfferCancelled => ", and the offer is being cancelled",
        Exit::AllowanceRevoked => ", and its allowance is being taken back",
    }
}
