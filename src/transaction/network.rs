//! Which network a transaction is hashed for.

use std::{fmt, str::FromStr, sync::LazyLock};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use stellar_xdr::{
    Asset, ContractId, ContractIdPreimage, Hash, HashIdPreimage, HashIdPreimageContractId, Limits,
    ScAddress, WriteXdr,
};

pub(crate) const PUBLIC_PASSPHRASE: &str = "Public Global Stellar Network ; September 2015";

/// A network's id: the SHA-256 of its passphrase.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Network(#[serde(with = "hex")] [u8; 32]);

/// The hash under which Horizon knows a transaction. Shown as hex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct TransactionHash(#[serde(with = "hex")] pub(crate) [u8; 32]);

impl Network {
    pub(crate) fn new(passphrase: &str) -> Self {
        Self(Sha256::digest(passphrase).into())
    }

    pub(super) fn id(&self) -> [u8; 32] {
        self.0
    }

    pub(crate) fn is_public(&self) -> bool {
        static PUBLIC: LazyLock<Network> = LazyLock::new(|| Network::new(PUBLIC_PASSPHRASE));
        *self == *PUBLIC
    }

    pub(super) fn hash(&self, tag: &[u8], transaction: &[u8]) -> TransactionHash {
        let payload =
            Sha256::new().chain_update(self.0).chain_update(tag).chain_update(transaction);
        TransactionHash(payload.finalize().into())
    }

    /// `preimage` is handed the network's id.
    pub(super) fn hash_of(&self, preimage: impl FnOnce(Hash) -> HashIdPreimage) -> Option<Hash> {
        let bytes = preimage(Hash(self.0)).to_xdr(Limits::none()).ok()?;
        Some(Hash(Sha256::digest(bytes).into()))
    }

    pub(crate) fn asset_contract(&self, asset: Asset) -> Option<ScAddress> {
        let contract_id_preimage = ContractIdPreimage::Asset(asset);
        let id = self.hash_of(|network_id| {
            HashIdPreimage::ContractId(HashIdPreimageContractId {
                network_id,
                contract_id_preimage,
            })
        })?;
        Some(ScAddress::Contract(ContractId(id)))
    }
}

impl FromStr for Network {
    type Err = hex::FromHexError;

    /// From its id in hex.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text).map(Self)
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl TransactionHash {
    /// Stands in where there is no transaction yet.
    pub(crate) const NONE: Self = Self([0; 32]);

    pub(crate) fn is_none(&self) -> bool {
        *self == Self::NONE
    }
}

impl FromStr for TransactionHash {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text).map(Self).map_err(|_| "a hash is 64 hex digits")
    }
}

impl fmt::Display for TransactionHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut digits = [0; 64];
        hex::encode_to_slice(self.0, &mut digits).map_err(|_| fmt::Error)?;
        f.write_str(str::from_utf8(&digits).map_err(|_| fmt::Error)?)
    }
}
