//! What a wallet can have checked, as the library takes it.

use std::fmt;

use crate::transaction::{ProposalKind, ProposalText};

/// One thing that a wallet is asked to sign or open. Each function is the field of `/guard/check`
/// that has its name.
#[derive(Clone, Copy)]
#[must_use]
pub struct Request<'a>(pub(super) ProposalText<'a>);

impl<'a> Request<'a> {
    /// A transaction envelope in base64. It may be a SEP-10 challenge.
    pub fn tx(envelope_xdr: &'a str) -> Self {
        Self::new(ProposalKind::Tx, envelope_xdr)
    }

    /// A Soroban authorization entry in base64, or its preimage, which needs an authorizer.
    pub fn auth(xdr: &'a str) -> Self {
        Self::new(ProposalKind::Auth, xdr)
    }

    /// A SEP-7 link.
    pub fn uri(link: &'a str) -> Self {
        Self::new(ProposalKind::Uri, link)
    }

    /// A payment to an address.
    pub fn address(address: &'a str, memo: Option<&'a str>) -> Self {
        Self(ProposalText { memo, ..Self::new(ProposalKind::Address, address).0 })
    }

    /// A trustline to `CODE:ISSUER`, or holding the token with this address.
    pub fn asset(asset: &'a str) -> Self {
        Self::new(ProposalKind::Asset, asset)
    }

    /// A site.
    pub fn url(url: &'a str) -> Self {
        Self::new(ProposalKind::Url, url)
    }

    /// Says which account or contract the wallet is.
    pub fn authorizer(self, address: &'a str) -> Self {
        Self(ProposalText { authorizer: Some(address), ..self.0 })
    }

    fn new(kind: ProposalKind, text: &'a str) -> Self {
        Self(ProposalText { kind, text, authorizer: None, memo: None })
    }
}

// Without the text, since whoever reads a signed envelope can submit it.
impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Request").field(&self.0.kind).finish_non_exhaustive()
    }
}
