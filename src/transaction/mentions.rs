//! What an envelope says without naming an address: free text, and ids of ledger entries.

use std::borrow::Cow;

use stellar_xdr::{ClaimableBalanceId, Memo, OperationBody};

use super::Envelope;

/// Where a transaction or a link has text of its author's choosing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
pub(crate) enum TextPlace {
    #[strum(serialize = "memo")]
    Memo,
    #[strum(serialize = "home domain")]
    HomeDomain,
    #[strum(serialize = "data entry")]
    DataEntry,
    #[strum(serialize = "link's callback")]
    Callback,
    #[strum(serialize = "link's origin")]
    Origin,
    #[strum(serialize = "link's message")]
    Message,
    #[strum(serialize = "site's address")]
    Site,
}

/// One piece of such text, and where it stands.
pub(crate) struct FreeText<'a> {
    pub(crate) place: TextPlace,
    pub(crate) operation: Option<usize>,
    pub(crate) text: Cow<'a, str>,
}

/// An entry whose parties only the ledger knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum EntryId {
    Balance([u8; 32]),
    Pool([u8; 32]),
}

impl Envelope {
    pub(crate) fn texts(&self) -> Vec<FreeText<'_>> {
        let contents = self.contents();
        let mut texts = Vec::new();
        let mut note = |place, operation, bytes| {
            texts.push(FreeText { place, operation, text: String::from_utf8_lossy(bytes) });
        };
        if let Memo::Text(memo) = contents.memo {
            note(TextPlace::Memo, None, memo);
        }
        for (index, operation) in contents.operations.iter().enumerate() {
            if let OperationBody::SetOptions(options) = &operation.body
                && let Some(domain) = &options.home_domain
            {
                note(TextPlace::HomeDomain, Some(index), domain);
            }
            // Deleting an entry publishes nothing.
            if let OperationBody::ManageData(entry) = &operation.body
                && let Some(value) = &entry.data_value
            {
                note(TextPlace::DataEntry, Some(index), &entry.data_name);
                note(TextPlace::DataEntry, Some(index), value);
            }
        }
        texts
    }

    /// The balances claimed and the pools deposited to, each with its operation.
    pub(crate) fn entry_ids(&self) -> impl Iterator<Item = (usize, EntryId)> {
        self.contents().operations.iter().enumerate().filter_map(|(index, operation)| {
            if let OperationBody::ClaimClaimableBalance(claim) = &operation.body {
                let ClaimableBalanceId::ClaimableBalanceIdTypeV0(id) = &claim.balance_id;
                return Some((index, EntryId::Balance(id.0)));
            }
            let OperationBody::LiquidityPoolDeposit(deposit) = &operation.body else { return None };
            Some((index, EntryId::Pool(deposit.liquidity_pool_id.0.0)))
        })
    }
}
