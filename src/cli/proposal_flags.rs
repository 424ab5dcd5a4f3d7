//! The flags by which `check` takes what is neither an envelope nor a list of addresses.

use clap::{ArgGroup, Args};

use crate::transaction::{ProposalKind, ProposalText};

/// Its flags are inputs, and have no variables: a stray `HORIZON_GUARD_URL` must not be what is checked.
pub(super) const PROPOSAL_HEADING: &str = "In place of the inputs";

const LINK_SCHEME: &str = "web+stellar:";

/// Each is a field of `/guard/check`.
#[derive(Args)]
#[command(next_help_heading = PROPOSAL_HEADING, group = ArgGroup::new("proposal").conflicts_with("inputs"))]
pub(super) struct ProposalFlags {
    /// Check a Soroban authorization entry, or its preimage, in base64
    #[arg(long, value_name = "XDR", group = "proposal")]
    auth: Option<String>,
    /// Check a SEP-7 link
    #[arg(long, value_name = "LINK", group = "proposal")]
    uri: Option<String>,
    /// Check a payment to this address, with every rule
    #[arg(long, value_name = "ADDRESS", group = "proposal")]
    address: Option<String>,
    /// Check a trustline to an asset, or holding a token
    #[arg(long, value_name = "CODE:ISSUER|TOKEN", group = "proposal")]
    asset: Option<String>,
    /// Check a site against the blocked domains
    #[arg(long, value_name = "URL", group = "proposal")]
    url: Option<String>,
    /// The memo of the payment to --address
    #[arg(long, value_name = "MEMO", requires = "address")]
    memo: Option<String>,
    /// The wallet's own address. A preimage needs it
    #[arg(long, value_name = "ADDRESS")]
    authorizer: Option<String>,
}

impl ProposalFlags {
    /// A link needs no flag. Read as text, it would pass for the first address in it.
    pub(super) fn text<'a>(
        &'a self,
        inputs: &'a [String],
    ) -> anyhow::Result<Option<ProposalText<'a>>> {
        let link = inputs.iter().find(|input| input.trim().to_lowercase().starts_with(LINK_SCHEME));
        anyhow::ensure!(link.is_none() || inputs.len() == 1, "a link must be the only input");
        let kinds = [
            (ProposalKind::Auth, self.auth.as_ref()),
            (ProposalKind::Uri, self.uri.as_ref().or(link)),
            (ProposalKind::Address, self.address.as_ref()),
            (ProposalKind::Asset, self.asset.as_ref()),
            (ProposalKind::Url, self.url.as_ref()),
        ];
        let (authorizer, memo) = (self.authorizer.as_deref(), self.memo.as_deref());
        Ok(kinds
            .into_iter()
            .find_map(|(kind, text)| Some(ProposalText { kind, text: text?, authorizer, memo })))
    }
}
