//! An address that is paid, with the muxed id that says for which of its customers.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use stellar_strkey::Strkey;
use stellar_xdr::{AccountId, MuxedAccount, ScAddress};

use super::{Address, AddressError};

/// It displays as the transaction spells it, so a muxed one starts with M.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Payee {
    pub(crate) address: Address,
    pub(crate) muxed_id: Option<u64>,
}

/// An account, or one of the customers that an exchange pools in it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Customer {
    pub(crate) address: Address,
    /// A memo or a muxed id, as text.
    pub(crate) memo: Option<Box<str>>,
}

impl Payee {
    /// Unlike an `Address`, it keeps the id of a muxed address.
    pub(crate) fn parse(text: &str) -> Result<Self, AddressError> {
        let muxed_id = match Strkey::from_string(text) {
            Ok(Strkey::MuxedAccountEd25519(muxed)) => Some(muxed.id),
            Ok(Strkey::MuxedContract(muxed)) => Some(muxed.id),
            Ok(_) | Err(_) => None,
        };
        Ok(Self { address: text.parse()?, muxed_id })
    }

    /// For what can only apply to all customers of an account.
    pub(crate) fn whole_account(self) -> Result<Address, AddressError> {
        match self.muxed_id {
            Some(id) => Err(AddressError::Muxed(self.address, id)),
            None => Ok(self.address),
        }
    }

    /// `None` for a balance or a pool, which a token refuses to pay.
    pub(super) fn of_contract_value(address: &ScAddress) -> Option<Self> {
        let muxed_id = match address {
            ScAddress::MuxedAccount(muxed) => Some(muxed.id),
            ScAddress::MuxedContract(muxed) => Some(muxed.id),
            ScAddress::Account(_)
            | ScAddress::Contract(_)
            | ScAddress::ClaimableBalance(_)
            | ScAddress::LiquidityPool(_) => None,
        };
        Some(Self { address: Address::of_contract_value(address)?, muxed_id })
    }
}

impl From<Address> for Payee {
    fn from(address: Address) -> Self {
        Self { address, muxed_id: None }
    }
}

impl From<&AccountId> for Payee {
    fn from(account: &AccountId) -> Self {
        Address::from(account).into()
    }
}

impl From<&MuxedAccount> for Payee {
    fn from(account: &MuxedAccount) -> Self {
        let muxed_id = match account {
            MuxedAccount::Ed25519(_) => None,
            MuxedAccount::MuxedEd25519(muxed) => Some(muxed.id),
        };
        Self { address: account.into(), muxed_id }
    }
}

impl Display for Payee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.address, self.muxed_id) {
            (address, None) => address.fmt(f),
            (Address::Account(ed25519), Some(id)) => {
                stellar_strkey::ed25519::MuxedAccount { ed25519, id }.fmt(f)
            }
            (Address::Contract(contract_id), Some(id)) => {
                stellar_strkey::MuxedContract { contract_id, id }.fmt(f)
            }
        }
    }
}

impl Display for Customer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)?;
        self.memo.iter().try_for_each(|memo| write!(f, " (memo {})", memo.escape_debug()))
    }
}
