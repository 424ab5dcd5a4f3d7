//! The means by which a check puts a finding into words.

use std::fmt::{self, Arguments, Display, Write};

use super::{Decision, Facts, SourceNames};
use crate::transaction::{Address, AnyAddress, Exit, Party, Role};

/// Spares nearly every message from growing as it is written.
const USUAL_LENGTH: usize = 160;

/// The party that a finding is about. It displays as "The destination G… (Its Name)".
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) party: &'a Party<AnyAddress>,
    pub(super) action: Decision,
    pub(super) facts: &'a Facts,
}

/// What a finding says to a person. Any client may see it, so it names no private entry.
pub(super) struct Wording {
    /// A few words for a rejection's title.
    pub(super) headline: String,
    /// One sentence.
    pub(super) message: String,
    /// The finding's own fields, in its JSON and in the log.
    pub(super) fields: Vec<(&'static str, String)>,
    /// Whether the client can get through by doing as the message says.
    pub(super) is_fixable: bool,
    /// Only if it rests on something other than the party's own entries.
    pub(super) source: Option<SourceNames>,
}

impl Subject<'_> {
    pub(super) fn say(self, headline: Arguments<'_>, sentence: Arguments<'_>) -> Wording {
        let mut message = String::with_capacity(USUAL_LENGTH);
        message.write_fmt(sentence).ok();
        let headline =
            if self.action.stops_transaction() { headline.to_string() } else { String::new() };
        Wording { headline, message, fields: Vec::new(), is_fixable: false, source: None }
    }

    /// Any address, with its public name if it has one.
    pub(super) fn named(self, address: Address) -> impl Display {
        fmt::from_fn(move |f| match self.facts.public.get(&address) {
            Some(listing) if !listing.name.is_empty() => write!(f, "{address} ({})", listing.name),
            Some(_) | None => address.fmt(f),
        })
    }

    /// Its role, in plain words.
    pub(super) fn noun(self) -> &'static str {
        match self.party.role {
            Role::Source => "source",
            Role::Destination => "destination",
            Role::Signer => "signer",
            Role::Contract => "contract",
            Role::ContractParty => "contract party",
            Role::Issuer => "asset issuer",
            Role::Other => "mentioned address",
        }
    }

    /// The end of a sentence, if the transaction gets away from the party. Otherwise empty.
    pub(super) fn exit_clause(self) -> &'static str {
        match self.party.exit {
            None => "",
            Some(Exit::Burn) => ", and is being sent its own asset",
            Some(Exit::SignerRemoved) => ", and is being removed",
            Some(Exit::TrustlineRemoved) => ", and the trustline is being removed",
            Some(Exit::OfferCancelled) => ", and the offer is being cancelled",
            Some(Exit::AllowanceRevoked) => ", and its allowance is being taken back",
            Some(Exit::ClawedBack) => ", and its tokens are being clawed back",
            Some(Exit::Deauthorized) => ", and its authorization is being revoked",
        }
    }
}

impl Display for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.party.address.stellar() {
            Some(Address::UNNAMED) if self.party.role == Role::Source => f.write_str("The wallet"),
            Some(address) => write!(f, "The {} {}", self.noun(), self.named(address)),
            None => write!(f, "The {} {}", self.noun(), self.party.address),
        }
    }
}

impl Wording {
    pub(super) fn with_field(mut self, name: &'static str, value: impl Display) -> Self {
        self.fields.push((name, value.to_string()));
        self
    }

    pub(super) fn with_source(self, source: SourceNames) -> Self {
        Self { source: Some(source), ..self }
    }

    pub(super) fn fixable(self) -> Self {
        Self { is_fixable: true, ..self }
    }
}
