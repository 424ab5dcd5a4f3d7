//! What a cleared transaction was counted with, as its record holds it. These types are stored by
//! position, so no field or variant may move.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteArray;

use crate::{
    policy::Lifted,
    transaction::{
        Address, Amount, Asset, AssetCode, Authorization, AuthorizationKind, Credit, Customer,
        Debit, Funds, Network, Part, Paying, PaymentId, SequencedPayment, Spending,
        TransactionHash,
    },
};

/// A `Spending`, and the limits toward which it does not count.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSpending<'a> {
    hash: ByteArray<32>,
    payment: ByteArray<32>,
    sequenced: ByteArray<32>,
    parts: Vec<StoredPart>,
    pub(super) lifted_limits: Cow<'a, [Lifted]>,
}

/// A `Part`, with its `Authorization`.
#[derive(Serialize, Deserialize)]
struct StoredPart {
    account: Key,
    number: i64,
    digest: ByteArray<32>,
    kind: AuthorizationKind,
    debits: Vec<StoredDebit>,
}

/// A `Debit`, without its place in the envelope.
#[derive(Serialize, Deserialize)]
struct StoredDebit {
    account: Key,
    asset: StoredAsset,
    /// The most that can leave. `None` is no bound.
    units: Option<u128>,
    payees: Option<Vec<(Key, Option<Box<str>>)>>,
    paying: Paying,
}

/// An `Asset`.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum StoredAsset {
    Native,
    Issued(AssetCode, Key),
    Token(Key),
    Unknown,
    Fees,
}

/// An `Address`.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Key {
    Account(ByteArray<32>),
    Contract(ByteArray<32>),
}

impl<'a> StoredSpending<'a> {
    pub(super) fn new(spending: &Spending, lifted_limits: &'a [Lifted]) -> Self {
        Self {
            hash: spending.hash.0.into(),
            payment: spending.payment.0.into(),
            sequenced: spending.sequenced.0.into(),
            parts: spending.parts.iter().map(StoredPart::new).collect(),
            lifted_limits: lifted_limits.into(),
        }
    }

    pub(super) fn spending(&self, network: Network) -> Spending {
        Spending {
            network,
            hash: TransactionHash(*self.hash),
            payment: PaymentId(*self.payment),
            sequenced: SequencedPayment(*self.sequenced),
            parts: self.parts.iter().map(StoredPart::part).collect(),
        }
    }
}

impl StoredPart {
    fn new(part: &Part) -> Self {
        let Authorization { account, number, digest, kind } = part.authorization;
        let debits = part.debits.iter().map(StoredDebit::new).collect();
        Self { account: account.into(), number, digest: digest.into(), kind, debits }
    }

    fn part(&self) -> Part {
        let Self { account, number, digest, kind, .. } = *self;
        Part {
            authorization: Authorization { account: account.into(), number, digest: *digest, kind },
            debits: self.debits.iter().map(StoredDebit::debit).collect(),
        }
    }
}

impl StoredDebit {
    fn new(debit: &Debit) -> Self {
        let asset = match debit.funds.asset {
            Asset::Native => StoredAsset::Native,
            Asset::Issued(Credit { code, issuer }) => StoredAsset::Issued(code, issuer.into()),
            Asset::Token(contract) => StoredAsset::Token(contract.into()),
            Asset::Unknown => StoredAsset::Unknown,
            Asset::Fees => StoredAsset::Fees,
        };
        let payee = |one: &Customer| (one.address.into(), one.memo.clone());
        Self {
            account: debit.account.into(),
            asset,
            units: debit.funds.amount.units().and_then(|units| units.try_into().ok()),
            payees: debit.payees.as_ref().map(|all| all.iter().map(payee).collect()),
            paying: debit.paying,
        }
    }

    fn debit(&self) -> Debit {
        let asset = match self.asset {
            StoredAsset::Native => Asset::Native,
            StoredAsset::Issued(code, issuer) => {
                Asset::Issued(Credit { code, issuer: issuer.into() })
            }
            StoredAsset::Token(contract) => Asset::Token(contract.into()),
            StoredAsset::Unknown => Asset::Unknown,
            StoredAsset::Fees => Asset::Fees,
        };
        let amount = self.units.map_or(Amount::Unbounded, |units| Amount::AtMost(units.into()));
        let payee = |(key, memo): (Key, _)| Customer { address: key.into(), memo };
        let mut debit = Debit::unknown(0, self.account.into());
        debit.funds = Funds { asset, amount };
        debit.payees = self.payees.clone().map(|all| all.into_iter().map(payee).collect());
        debit.paying = self.paying;
        debit
    }
}

impl From<Address> for Key {
    fn from(address: Address) -> Self {
        match address {
            Address::Account(key) => Self::Account(key.into()),
            Address::Contract(id) => Self::Contract(id.into()),
        }
    }
}

impl From<Key> for Address {
    fn from(key: Key) -> Self {
        match key {
            Key::Account(key) => Self::Account(*key),
            Key::Contract(id) => Self::Contract(*id),
        }
    }
}
