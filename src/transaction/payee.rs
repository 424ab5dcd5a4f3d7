//! An address that is paid, with the muxed id that says for which of its customers.

use std::fmt::{self, Display};

use stellar_xdr::{MuxedAccount, ScAddress};

use super::Address;

/// It displays as the transaction spells it, so a muxed one starts with M.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Payee {
    pub(crate) address: Address,
    pub(crate) muxed_id: Option<u64>,
}

impl Payee {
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
