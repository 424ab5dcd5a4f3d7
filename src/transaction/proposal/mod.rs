//! All that a wallet is asked to sign or open, each as a transaction that the checks can read.

mod authorization;
mod draft;
mod link;

#[cfg(test)]
mod tests;

use std::fmt::Display;

use url::Url;

use self::draft::Payment;
use super::{Address, Asset, Envelope, Network, Payee, TextPlace};

/// What is checked. Each has the name of its field in a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum ProposalKind {
    Tx,
    Auth,
    Uri,
    Address,
    Asset,
    Url,
}

/// A proposal as text, with what may be said beside it.
#[derive(Clone, Copy)]
pub(crate) struct ProposalText<'a> {
    pub(crate) kind: ProposalKind,
    pub(crate) text: &'a str,
    /// The wallet's own address.
    pub(crate) authorizer: Option<&'a str>,
    pub(crate) memo: Option<&'a str>,
}

/// A transaction, or a draft that the guard has written to stand for something else.
#[derive(Debug)]
pub(crate) struct Proposal {
    pub(crate) envelope: Envelope,
    pub(crate) given: Given,
    /// What may name a domain, outside the envelope.
    pub(crate) texts: Vec<(TextPlace, String)>,
}

/// How much of an envelope the client has given. The rest is made up, and is never shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Given {
    Transaction,
    /// What it does, with no fee and no hash.
    Effects,
    /// Whom it involves, with no amount.
    Parties,
}

/// Which field cannot be read, and why. Never quotes the text, which may be a secret key.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the {field} is not valid: {reason}")]
pub(crate) struct ProposalError {
    pub(crate) field: &'static str,
    pub(crate) reason: String,
}

impl ProposalKind {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    fn refusal(self, reason: impl Display) -> ProposalError {
        invalid(self.name(), reason)
    }
}

impl ProposalText<'_> {
    pub(crate) fn read(self, network: Network) -> Result<Proposal, ProposalError> {
        let Self { kind, memo, .. } = self;
        let text = self.text.trim();
        let authorizer = self.authorizer.map(|text| text.trim().parse::<Address>()).transpose();
        let authorizer = authorizer.map_err(|cause| invalid("authorizer", cause))?;
        let wallet = authorizer.unwrap_or(Address::UNNAMED);
        if memo.is_some() && kind != ProposalKind::Address {
            return Err(invalid("memo", "it goes only with an address"));
        }
        let refuse = |cause: &dyn Display| kind.refusal(cause);
        let of_parties = |envelope| Proposal::new(envelope, Given::Parties);
        match kind {
            ProposalKind::Tx => text.parse::<Envelope>().map(Into::into).map_err(|e| refuse(&e)),
            ProposalKind::Auth => authorization::read(text, authorizer, network),
            ProposalKind::Uri => link::read(text, wallet, network).map_err(|e| refuse(&e)),
            ProposalKind::Address => {
                let to = Payee::parse(text).map_err(|e| refuse(&e))?;
                let memo = draft::memo_of(memo).map_err(|cause| invalid("memo", cause))?;
                let payment =
                    Payment { from: wallet, to, asset: Asset::Native, amount: None, memo };
                payment.draft(network).map(of_parties).map_err(|e| refuse(&e))
            }
            ProposalKind::Asset => {
                draft::holding(text, wallet, network).map(of_parties).map_err(|e| refuse(&e))
            }
            ProposalKind::Url => {
                let host =
                    host_of(text).ok_or_else(|| refuse(&"it is not the address of a site"))?;
                let nothing = draft::nothing(wallet).map_err(|e| refuse(&e))?;
                Ok(Proposal { texts: vec![(TextPlace::Site, host)], ..of_parties(nothing) })
            }
        }
    }
}

impl Proposal {
    fn new(envelope: Envelope, given: Given) -> Self {
        Self { envelope, given, texts: Vec::new() }
    }
}

impl From<Envelope> for Proposal {
    fn from(envelope: Envelope) -> Self {
        Self::new(envelope, Given::Transaction)
    }
}

fn invalid(field: &'static str, reason: impl Display) -> ProposalError {
    ProposalError { field, reason: reason.to_string() }
}

/// The one that a browser would visit, with or without a scheme.
fn host_of(text: &str) -> Option<String> {
    let host = |text: &str| Some(Url::parse(text).ok()?.host_str()?.to_owned());
    // After a stray character, the text's own scheme would pass for the host.
    let is_a_name = |host: &String| host.contains('.') || host == "localhost";
    host(text).or_else(|| host(&format!("https://{text}")).filter(is_a_name))
}
