//! Lumens, the assets that somebody issues, and contract tokens.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use stellar_xdr::{self as xdr, AlphaNum4, AlphaNum12, ChangeTrustAsset, LiquidityPoolParameters};

use super::{Address, AddressError, Network};

/// Anything that an amount can be of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Asset {
    Native,
    Issued(Credit),
    /// A contract that is not known to be a classic asset's.
    Token(Address),
    /// Whatever a pool holds, until the ledger has said.
    Unknown,
    /// The lumens that are bid as fees, which limits count apart from those that are paid.
    Fees,
}

/// A classic asset other than the native one. Written `CODE:ISSUER`, as Horizon does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Credit {
    pub(crate) code: AssetCode,
    pub(crate) issuer: Address,
}

/// Padded with zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct AssetCode([u8; 12]);

/// Why text is not an asset.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CreditError {
    #[error("it must be a code of up to 12 letters and digits, a colon, and the issuer")]
    Shape,
    #[error("its issuer is not an address: {0}")]
    Issuer(#[from] AddressError),
}

impl Asset {
    /// The name of `Fees`.
    pub(crate) const FEES: &str = "fees";

    /// As Horizon and an asset's contract write it.
    pub(crate) fn classic(text: &str) -> Result<Self, CreditError> {
        if text == "native" { Ok(Self::Native) } else { text.parse().map(Self::Issued) }
    }

    /// The asset of a trustline, or the two of a pool's shares.
    pub(super) fn of_line(line: &ChangeTrustAsset) -> Vec<Self> {
        match line {
            ChangeTrustAsset::Native => vec![Self::Native],
            ChangeTrustAsset::CreditAlphanum4(credit) => vec![Self::Issued(credit.into())],
            ChangeTrustAsset::CreditAlphanum12(credit) => vec![Self::Issued(credit.into())],
            ChangeTrustAsset::PoolShare(parameters) => {
                let LiquidityPoolParameters::LiquidityPoolConstantProduct(pool) = parameters;
                vec![(&pool.asset_a).into(), (&pool.asset_b).into()]
            }
        }
    }

    pub(crate) fn credit(self) -> Option<Credit> {
        let Self::Issued(credit) = self else { return None };
        Some(credit)
    }

    pub(crate) fn token(self) -> Option<Address> {
        let Self::Token(contract) = self else { return None };
        Some(contract)
    }

    /// `None` unless it is a classic asset.
    pub(super) fn to_xdr(self) -> Option<xdr::Asset> {
        if self == Self::Native { Some(xdr::Asset::Native) } else { self.credit()?.to_xdr() }
    }

    /// Whether they are one asset, of which either may be named by its contract.
    pub(crate) fn is_same(self, other: Self, network: Network) -> bool {
        let is_token = |asset| matches!(asset, Self::Token(_));
        self == other
            || is_token(self) != is_token(other)
                && network.contract_of(self) == network.contract_of(other)
    }
}

impl Network {
    /// `None` if the asset is unknown. Fees get an address that no contract can have.
    pub(crate) fn contract_of(&self, asset: Asset) -> Option<Address> {
        let classic = match asset {
            Asset::Native | Asset::Issued(_) => asset.to_xdr()?,
            Asset::Token(contract) => return Some(contract),
            Asset::Fees => return Some(Address::Account([0; 32])),
            Asset::Unknown => return None,
        };
        Address::of_contract_value(&self.asset_contract(classic)?)
    }
}

impl Credit {
    pub(super) fn of(asset: &xdr::Asset) -> Option<Self> {
        match asset {
            xdr::Asset::Native => None,
            xdr::Asset::CreditAlphanum4(credit) => Some(credit.into()),
            xdr::Asset::CreditAlphanum12(credit) => Some(credit.into()),
        }
    }

    /// The network takes each code only in the shorter of the forms that can hold it.
    fn to_xdr(self) -> Option<xdr::Asset> {
        let Address::Account(key) = self.issuer else { return None };
        let issuer = xdr::AccountId(xdr::PublicKey::PublicKeyTypeEd25519(key.into()));
        Some(match self.code.0 {
            [a, b, c, d, 0, 0, 0, 0, 0, 0, 0, 0] => {
                xdr::Asset::CreditAlphanum4(AlphaNum4 { asset_code: [a, b, c, d].into(), issuer })
            }
            long => xdr::Asset::CreditAlphanum12(AlphaNum12 { asset_code: long.into(), issuer }),
        })
    }
}

impl AssetCode {
    /// The name of the native asset, which itself has no code.
    pub(crate) const XLM: Self = Self(*b"XLM\0\0\0\0\0\0\0\0\0");

    fn padded(code: &[u8]) -> Self {
        Self(std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)))
    }

    /// The network tells `usdc` from `USDC`, and people do not.
    pub(crate) fn reads_as(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl From<&xdr::Asset> for Asset {
    fn from(asset: &xdr::Asset) -> Self {
        Credit::of(asset).map_or(Self::Native, Self::Issued)
    }
}

impl From<&AlphaNum4> for Credit {
    fn from(AlphaNum4 { asset_code, issuer }: &AlphaNum4) -> Self {
        Self { code: AssetCode::padded(&asset_code.0), issuer: issuer.into() }
    }
}

impl From<&AlphaNum12> for Credit {
    fn from(AlphaNum12 { asset_code, issuer }: &AlphaNum12) -> Self {
        Self { code: AssetCode(asset_code.0), issuer: issuer.into() }
    }
}

impl FromStr for Credit {
    type Err = CreditError;

    fn from_str(text: &str) -> Result<Self, CreditError> {
        let (code, issuer) = text.split_once(':').ok_or(CreditError::Shape)?;
        if !(1..=12).contains(&code.len()) || !code.bytes().all(|b| b.is_ascii_alphanumeric()) {
            return Err(CreditError::Shape);
        }
        Ok(Self { code: AssetCode::padded(code.as_bytes()), issuer: issuer.parse()? })
    }
}

impl fmt::Display for AssetCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.split(|byte| *byte == 0).try_for_each(|part| part.escape_ascii().fmt(f))
    }
}

impl fmt::Display for Asset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Native => f.write_str("native"),
            Self::Issued(Credit { code, issuer }) => write!(f, "{code}:{issuer}"),
            Self::Token(contract) => contract.fmt(f),
            Self::Unknown => f.write_str("unknown"),
            Self::Fees => f.write_str(Self::FEES),
        }
    }
}

impl Serialize for Asset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Asset {
    /// Only a classic asset, as Horizon writes it.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::classic(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
