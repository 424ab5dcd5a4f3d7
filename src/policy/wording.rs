//! What a finding says to a person.

use super::Check;
use crate::transaction::{Deposit, Exit, Party, Role};

/// `tag` is the one that matched.
pub(super) fn headline(check: Check, party: &Party, tag: &str) -> String {
    let who = noun(party.role);
    match check {
        Check::Listed => format!("{who} is listed as {tag}"),
        Check::MemoMissing => format!("{who} requires a memo"),
        Check::Unchecked => format!("{who} could not be checked"),
    }
}

pub(super) fn message(check: Check, party: &Party, tag: &str, name: Option<&str>) -> String {
    let name = name.map(|name| format!(" ({name})")).unwrap_or_default();
    let who = format!("The {} {}{name}", noun(party.role), party.address);
    match check {
        Check::Listed => {
            let exit = party.exit.map_or("", exit_clause);
            format!("{who} is listed as {tag}{exit}.")
        }
        Check::MemoMissing if party.deposit == Some(Deposit::Token) => format!(
            "{who} requires a memo, which a contract call cannot carry: \
             transfer to its muxed (M…) address, or use a classic payment with a memo."
        ),
        Check::MemoMissing => format!(
            "{who} requires a memo and the transaction has none: \
             add the memo that the recipient gave you, or pay its muxed (M…) address."
        ),
        Check::Unchecked => format!("{who} was not checked, since the directory is unavailable."),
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
    }
}
