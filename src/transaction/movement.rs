//! Funds that have moved on the ledger, as opposed to what an envelope allows.

use std::{fmt, str::FromStr};

use ethnum::U256;
use serde::{Deserialize, Serialize, Serializer, ser::SerializeStruct};
use stellar_strkey::{ClaimableBalance, LiquidityPool, Strkey};
use stellar_xdr::{ClaimableBalanceId, ScAddress};

use super::{Address, AddressError, Amount, Asset, EntryId, Funds, Parties, Payee, Role};

/// One transfer, mint or burn that has paid an address.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Movement {
    /// `None` for the mint of a token that has no issuer.
    pub(crate) from: Option<Holder>,
    pub(crate) to: Address,
    pub(crate) asset: Asset,
    pub(crate) units: u128,
    /// The memo or the muxed id.
    pub(crate) memo: Option<String>,
    /// `None` without a memo, and for a deposit that was stored without its type.
    pub(crate) memo_type: Option<MemoType>,
    /// The classic asset that a token falsely says it is.
    pub(crate) claimed_asset: Option<Asset>,
}

/// How a memo was sent. A muxed id counts as an id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MemoType {
    Id,
    Text,
    Hash,
}

/// Whatever funds can come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holder {
    Address(Address),
    Entry(EntryId),
}

impl Movement {
    /// `None` unless an address sent it.
    pub(crate) fn sender(&self) -> Option<Address> {
        self.from?.address()
    }

    pub(crate) fn funds(&self) -> Funds {
        Funds { asset: self.asset, amount: Amount::Exact(U256::new(self.units)) }
    }

    /// Whether its sender has certainly paid. A token can say that anyone did, and anyone can move
    /// zero of a classic asset out of any account.
    pub(crate) fn proves_payment(&self) -> bool {
        self.units > 0 && !matches!(self.asset, Asset::Token(_))
    }

    /// The sender, and whoever stands behind the asset. The recipient is left out in every role.
    pub(crate) fn parties(&self) -> Parties {
        let mut parties = Parties::default();
        let is_another = |address: &Address| *address != self.to;
        if let Some(sender) = self.sender().filter(is_another) {
            parties.add(sender, Role::Source);
        }
        match self.asset {
            Asset::Issued(credit) if is_another(&credit.issuer) => parties.credit(credit, None),
            Asset::Token(token) if is_another(&token) => _ = parties.add(token, Role::Contract),
            Asset::Native | Asset::Issued(_) | Asset::Token(_) | Asset::Unknown | Asset::Fees => {}
        }
        parties
    }

    /// One sentence, with every address in full.
    pub(crate) fn sentence(&self) -> String {
        let funds = self.funds();
        let to = self.to;
        let from = self.from.map_or("a mint".to_owned(), |from| from.to_string());
        let memo = self.memo.as_ref().map(|memo| format!(", with the memo {memo:?}"));
        format!("{to} received {funds} from {from}{}.", memo.unwrap_or_default())
    }
}

impl Serialize for Movement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Movement", 6)?;
        fields.serialize_field("from", &self.from)?;
        fields.serialize_field("to", &self.to)?;
        fields.serialize_field("asset", &self.asset)?;
        fields.serialize_field("amount", &self.funds().amount_text())?;
        fields.serialize_field("memo", &self.memo)?;
        fields.serialize_field("memo_type", &self.memo_type)?;
        fields.end()
    }
}

impl Holder {
    /// As `from_str`, for a search. A movement does not say which customer has sent it.
    pub(crate) fn parse_sender(text: &str) -> Result<Self, AddressError> {
        match Payee::parse(text) {
            Ok(payee) => payee.whole_account().map(Self::Address),
            Err(_) => text.parse(),
        }
    }

    pub(super) fn address(self) -> Option<Address> {
        let Self::Address(address) = self else { return None };
        Some(address)
    }

    pub(super) fn of(address: &ScAddress) -> Option<Self> {
        match address {
            ScAddress::ClaimableBalance(ClaimableBalanceId::ClaimableBalanceIdTypeV0(id)) => {
                Some(Self::Entry(EntryId::Balance(id.0)))
            }
            ScAddress::LiquidityPool(id) => Some(Self::Entry(EntryId::Pool(id.0.0))),
            ScAddress::Account(_)
            | ScAddress::Contract(_)
            | ScAddress::MuxedAccount(_)
            | ScAddress::MuxedContract(_) => Address::of_contract_value(address).map(Self::Address),
        }
    }
}

impl FromStr for Holder {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        text.parse().map(Self::Address).or_else(|error| match Strkey::from_string(text) {
            Ok(Strkey::ClaimableBalance(ClaimableBalance::V0(id))) => {
                Ok(Self::Entry(EntryId::Balance(id)))
            }
            Ok(Strkey::LiquidityPool(LiquidityPool(id))) => Ok(Self::Entry(EntryId::Pool(id))),
            Ok(_) | Err(_) => Err(error),
        })
    }
}

impl Serialize for Holder {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl fmt::Display for Holder {
    /// A balance's id starts with B, and a pool's with L.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Address(address) => address.fmt(f),
            Self::Entry(EntryId::Balance(id)) => ClaimableBalance::V0(id).fmt(f),
            Self::Entry(EntryId::Pool(id)) => LiquidityPool(id).fmt(f),
        }
    }
}
