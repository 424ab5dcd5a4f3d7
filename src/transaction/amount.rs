//! Amounts, as whole numbers of an asset's smallest unit. They are text only at the edges.

use std::{fmt, str::FromStr};

use ethnum::U256;
use serde::{Serialize, Serializer, ser::SerializeStruct};

use super::Asset;

const DECIMALS: usize = 7;

/// How much can leave. No envelope holds enough 128-bit amounts to overflow 256 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Amount {
    Exact(U256),
    AtMost(U256),
    Unbounded,
}

/// How firm an amount is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bound {
    /// Exactly this much leaves, if the transaction succeeds.
    Exact,
    /// This much or less can leave.
    AtMost,
    /// The transaction does not say how much can leave.
    Unbounded,
}

/// An amount of one asset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Funds {
    pub(crate) asset: Asset,
    pub(crate) amount: Amount,
}

/// An amount of a classic asset. It displays with seven decimals, as in Horizon.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stroops(pub(crate) U256);

/// Why text is not an amount.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AmountError {
    #[error("it must be digits, with a point before any decimals and no other separator")]
    Shape,
    #[error("it has more than {DECIMALS} decimals")]
    Decimals,
    #[error("it is too large")]
    Size,
}

/// A negative amount counts as zero, or it would offset the others.
pub(super) fn base_units(signed: impl Into<i128>) -> U256 {
    U256::new(signed.into().max(0).unsigned_abs())
}

/// Without trailing zeros, for a sentence.
pub(super) fn with_decimals(units: U256, decimals: u32) -> String {
    let decimals = decimals as usize;
    let digits = format!("{units:0>width$}", width = decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
}

impl Amount {
    pub(crate) const NOTHING: Self = Self::Exact(U256::ZERO);

    /// `None` if there is no bound.
    pub(crate) fn units(self) -> Option<U256> {
        match self {
            Self::Exact(units) | Self::AtMost(units) => Some(units),
            Self::Unbounded => None,
        }
    }

    pub(crate) fn bound(self) -> Bound {
        match self {
            Self::Exact(_) => Bound::Exact,
            Self::AtMost(_) => Bound::AtMost,
            Self::Unbounded => Bound::Unbounded,
        }
    }

    pub(crate) fn is_zero(self) -> bool {
        self.units() == Some(U256::ZERO)
    }

    /// The sum has the weaker of the two bounds.
    pub(crate) fn plus(self, other: Self) -> Self {
        let sum = self.units().zip(other.units()).and_then(|(one, other)| one.checked_add(other));
        match (sum, self, other) {
            (None, ..) => Self::Unbounded,
            (Some(sum), Self::Exact(_), Self::Exact(_)) => Self::Exact(sum),
            (Some(sum), ..) => Self::AtMost(sum),
        }
    }
}

impl Bound {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::AtMost => "at_most",
            Self::Unbounded => "unbounded",
        }
    }
}

impl Funds {
    /// With seven decimals for a classic asset. The decimals of any other token are not known.
    pub(crate) fn amount_text(&self) -> Option<String> {
        self.amount.units().map(|units| match self.asset {
            Asset::Native | Asset::Issued(_) | Asset::Fees => Stroops(units).to_string(),
            Asset::Token(_) | Asset::Unknown => units.to_string(),
        })
    }

    /// The amount for a sentence, without the asset's name.
    pub(crate) fn figure(&self) -> String {
        match (self.amount.units(), self.asset) {
            (None, _) => "any amount".to_owned(),
            (Some(units), Asset::Native | Asset::Issued(_) | Asset::Fees) => Stroops(units).brief(),
            (Some(units), Asset::Token(_) | Asset::Unknown) => format!("{units} base units"),
        }
    }
}

impl Serialize for Funds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Funds", 3)?;
        fields.serialize_field("asset", &self.asset)?;
        fields.serialize_field("amount", &self.amount_text())?;
        fields.serialize_field("bound", self.amount.bound().name())?;
        fields.end()
    }
}

impl Stroops {
    pub(crate) const ONE_UNIT: Self = Self(U256::new(10_u128.pow(DECIMALS as u32)));

    /// Without trailing zeros, for a sentence.
    pub(crate) fn brief(self) -> String {
        with_decimals(self.0, DECIMALS as u32)
    }
}

impl fmt::Display for Stroops {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (whole, fraction) = self.0.div_rem(Self::ONE_UNIT.0);
        write!(f, "{whole}.{fraction:0DECIMALS$}")
    }
}

impl FromStr for Stroops {
    type Err = AmountError;

    fn from_str(text: &str) -> Result<Self, AmountError> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if !is_digits(whole) || !is_digits(fraction) {
            return Err(AmountError::Shape);
        }
        if fraction.len() > DECIMALS {
            return Err(AmountError::Decimals);
        }
        format!("{whole}{fraction:0<DECIMALS$}").parse().map(Self).map_err(|_| AmountError::Size)
    }
}

impl Serialize for Stroops {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_exact_both_ways() {
        for (stroops, whole, brief) in [
            (0, "0.0000000", "0"),
            (1, "0.0000001", "0.0000001"),
            (15_000_000, "1.5000000", "1.5"),
            (1_000_000_000, "100.0000000", "100"),
            (i64::MAX, "922337203685.4775807", "922337203685.4775807"),
        ] {
            let stroops = Stroops(base_units(stroops));
            assert_eq!([stroops.to_string(), stroops.brief()], [whole, brief]);
            assert_eq!([whole.parse(), brief.parse()], [Ok(stroops), Ok(stroops)]);
        }
    }

    #[test]
    fn no_other_spelling_is_guessed_at() {
        for text in ["", "-1", "+1", "1,000", "1,5", "1.", ".5", "1.2.3", "1e3", "1 000", "100 XLM"]
        {
            assert_eq!(text.parse::<Stroops>(), Err(AmountError::Shape), "{text}");
        }
        assert_eq!("0.00000001".parse::<Stroops>(), Err(AmountError::Decimals));
        assert_eq!("9".repeat(80).parse::<Stroops>(), Err(AmountError::Size));
    }
}
