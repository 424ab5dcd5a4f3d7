//! Assets that somebody issues.

use std::{fmt, str::FromStr};

use stellar_xdr::{AlphaNum4, AlphaNum12, Asset};

use super::{Address, AddressError};

/// Any asset but the native one. Written `CODE:ISSUER`, as Horizon does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Credit {
    pub(crate) code: AssetCode,
    pub(crate) issuer: Address,
}

/// Padded with zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AssetCode([u8; 12]);

/// Why text is not an asset.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CreditError {
    #[error("it must be a code of up to 12 letters and digits, a colon, and the issuer")]
    Shape,
    #[error("its issuer is not an address: {0}")]
    Issuer(#[from] AddressError),
}

impl Credit {
    pub(super) fn of(asset: &Asset) -> Option<Self> {
        match asset {
            Asset::Native => None,
            Asset::CreditAlphanum4(credit) => Some(credit.into()),
            Asset::CreditAlphanum12(credit) => Some(credit.into()),
        }
    }
}

impl AssetCode {
    fn padded(code: &[u8]) -> Self {
        Self(std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)))
    }

    /// The network tells `usdc` from `USDC`, and people do not.
    pub(crate) fn reads_as(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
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
