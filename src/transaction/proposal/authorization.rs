//! A Soroban authorization on its own: an entry, or the preimage whose hash a wallet signs.

use stellar_xdr::{HashIdPreimage, SorobanAuthorizationEntry, SorobanCredentials};

use super::{Given, Proposal, ProposalError, ProposalKind, draft, invalid};
use crate::transaction::{Address, Envelope, Network, credential::authorizer_of, encoding::decode};

pub(super) fn read(
    text: &str,
    authorizer: Option<Address>,
    network: Network,
) -> Result<Proposal, ProposalError> {
    let refuse = |cause| ProposalKind::Auth.refusal(cause);
    let mut entry = entry_in(text, network).map_err(refuse)?;
    let wallet = authorizer_of(&entry).or(authorizer).ok_or_else(|| {
        invalid("authorizer", "it is missing, and this `auth` does not say who is to sign it")
    })?;
    let draft = || {
        if entry.credentials == SorobanCredentials::SourceAccount {
            entry.credentials = draft::credentials_of(wallet.to_string().parse()?);
        }
        anyhow::Ok(Envelope::of(draft::invoking(wallet, entry)?)?)
    };
    Ok(Proposal::new(draft().map_err(refuse)?, Given::Effects))
}

/// A preimage starts with a type that no entry's credentials have, so the two cannot be confused.
fn entry_in(text: &str, network: Network) -> anyhow::Result<SorobanAuthorizationEntry> {
    let (network_id, credentials, root_invocation) = match decode(text) {
        Ok((_, HashIdPreimage::SorobanAuthorization(preimage))) => {
            (preimage.network_id, SorobanCredentials::SourceAccount, preimage.invocation)
        }
        Ok((_, HashIdPreimage::SorobanAuthorizationWithAddress(preimage))) => {
            (preimage.network_id, draft::credentials_of(preimage.address), preimage.invocation)
        }
        Ok(_) | Err(_) => {
            return decode(text).map(|(_, entry)| entry).map_err(|cause| {
                match text.parse::<Envelope>() {
                    Ok(_) => anyhow::anyhow!("it is a transaction envelope; give it as `tx`"),
                    Err(_) => anyhow::anyhow!(
                        "it is neither a SorobanAuthorizationEntry nor its HashIdPreimage: {cause}"
                    ),
                }
            });
        }
    };
    anyhow::ensure!(network_id.0 == network.id(), "it is for another network than the guard's");
    Ok(SorobanAuthorizationEntry { credentials, root_invocation })
}
