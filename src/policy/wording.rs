//! What a finding says to a person.

use std::fmt::{self, Arguments, Display, Write};

use super::{BlockedDomain, Decision, Facts, Topic, Trust, checks::Evidence};
use crate::transaction::{Address, AnyAddress, Deposit, EntryId, Exit, Party, Role};

/// Spares nearly every message from growing as it is written.
const USUAL_LENGTH: usize = 160;

/// A few words for a rejection's title, and one sentence. Neither names a private entry.
pub(super) fn describe(
    party: &Party<AnyAddress>,
    evidence: Evidence<'_>,
    action: Decision,
    facts: &Facts,
) -> (String, String) {
    let say = |headline: Arguments<'_>, sentence: Arguments<'_>| {
        let mut message = String::with_capacity(USUAL_LENGTH);
        message.write_fmt(sentence).ok();
        (if action == Decision::Reject { headline.to_string() } else { String::new() }, message)
    };
    let named = |address: Address| {
        fmt::from_fn(move |f| match facts.public.get(&address) {
            Some(listing) if !listing.name.is_empty() => write!(f, "{address} ({})", listing.name),
            _ => address.fmt(f),
        })
    };
    let noun = noun(party.role);
    let who = fmt::from_fn(|f| match party.address.stellar() {
        Some(address) => write!(f, "The {noun} {}", named(address)),
        None => write!(f, "The {noun} {}", party.address),
    });
    let exit = party.exit.map_or("", exit_clause);
    let imitation = |genuine: &dyn Display| {
        let advice = "compare every character with the address that the recipient gave you";
        say(
            format_args!("{noun} imitates another address"),
            format_args!("{who} starts and ends like {genuine}, but is not it: {advice}."),
        )
    };
    let risk =
        |why: &str| say(format_args!("deposit may not be credited"), format_args!("{who} {why}."));
    let doubt =
        |why| say(format_args!("{noun} could not be checked"), format_args!("{who} {why}."));
    match evidence {
        Evidence::Listed { tag } => say(
            format_args!("{noun} is listed as {tag}"),
            format_args!("{who} is listed as {tag}{exit}."),
        ),
        Evidence::MemoTag | Evidence::MemoFlag => {
            let source = if matches!(evidence, Evidence::MemoFlag) { " (SEP-29)" } else { "" };
            let advice = memo_advice(party.deposit);
            say(
                format_args!("{noun} requires a memo"),
                format_args!("{who} requires a memo{source}{advice}."),
            )
        }
        Evidence::Signed { tag } => say(
            format_args!("signed by a key that is listed as {tag}"),
            format_args!("{who} is listed as {tag}, and has signed for another account{exit}."),
        ),
        Evidence::ImitatesEntry(genuine) => imitation(&named(genuine)),
        Evidence::ImitatesSender(genuine) => imitation(&format_args!("the sender, {genuine}")),
        Evidence::Counterfeit { code, genuine } => say(
            format_args!("{code} is counterfeit"),
            format_args!("{who} does not issue the well-known {code}: {} does.", named(genuine)),
        ),
        Evidence::Domain(BlockedDomain { place, domain, .. }) => say(
            format_args!("{place} names a blocked domain"),
            format_args!("The {place} names {domain}, which is a blocked domain."),
        ),
        Evidence::Merge => {
            risk("is a custodian, and may not credit an account merge: send a payment")
        }
        Evidence::ClaimableBalance => {
            risk("is a custodian, and may never claim a balance: send a payment")
        }
        Evidence::SharedMemo { with } => risk(&format!(
            "and {} are different custodians, and one memo is unlikely to suit both: \
             pay each in a transaction of its own",
            named(with)
        )),
        Evidence::LowTrust(Trust { score, reasons }) => say(
            format_args!("{noun} has a trust score of {score}"),
            format_args!("{who} has a trust score of {score} out of 7 ({reasons}){exit}."),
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
        Evidence::UnexplainedSignature => doubt(
            "carries a signature by another key, \
             which cannot be checked while the directory has no fresh mirror",
        ),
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
        Exit::ClawedBack => ", and its tokens are being clawed back",
        Exit::Deauthorized => ", and its authorization is being revoked",
    }
}
