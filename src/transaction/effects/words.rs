//! How addresses, assets and amounts are written in a sentence.

use std::fmt;

use crate::transaction::{Address, Asset, Claim, Credit, Funds, KnownAssets, Payee};

/// What a sentence may abbreviate.
#[derive(Clone, Copy)]
pub(in crate::transaction) struct Words<'a> {
    /// Without it, every address is written in full.
    pub(super) name_of: Option<&'a dyn Fn(Address) -> Option<&'a str>>,
    /// Only those that it pins go by their code alone, since anyone can issue an asset with any code.
    pub(super) known: Option<&'a KnownAssets>,
    /// Whom the sentence is about.
    pub(super) subject: Option<Address>,
}

impl<'a> Words<'a> {
    pub(in crate::transaction) const IN_FULL: Self =
        Self { name_of: None, known: None, subject: None };

    /// As the start of a sentence.
    pub(super) fn actor(self, account: Address) -> String {
        if account == Address::UNNAMED { "The wallet".to_owned() } else { self.address(account) }
    }

    /// An address that is not being paid: its name, or its ends.
    pub(super) fn address(self, address: Address) -> String {
        match self.name_of {
            Some(name_of) => name_of(address).map_or_else(|| address.abbreviated(), str::to_owned),
            None => address.to_string(),
        }
    }

    /// Its name, or else the whole address, since a lookalike differs only in the middle.
    pub(super) fn payee(self, payee: impl Into<Payee>) -> String {
        let payee = payee.into();
        match (self.name_of.and_then(|name_of| name_of(payee.address)), payee.muxed_id) {
            (_, None) if self.subject == Some(payee.address) => "itself".to_owned(),
            (Some(name), Some(id)) => format!("{name} (muxed id {id})"),
            (Some(name), None) => name.to_owned(),
            (None, _) => payee.to_string(),
        }
    }

    pub(super) fn asset(self, asset: impl Into<Asset>) -> String {
        match asset.into() {
            Asset::Native => "XLM".to_owned(),
            Asset::Issued(credit) if self.is_known_by_code(credit) => credit.code.to_string(),
            Asset::Issued(Credit { code, issuer }) => {
                format!("{code} (issued by {})", self.address(issuer))
            }
            Asset::Token(contract) => match self.claim(contract) {
                Some(Claim { symbol, .. }) => {
                    format!("\"{symbol}\" (as the token {} claims)", self.address(contract))
                }
                None => format!("the token {}", self.address(contract)),
            },
            Asset::Unknown => "unknown assets".to_owned(),
            Asset::Fees => "XLM in fees".to_owned(),
        }
    }

    /// A code may have several genuine issuers, whose assets are not the same.
    fn is_known_by_code(self, credit: Credit) -> bool {
        let is_namesake = |pin: &Credit| pin.code == credit.code && *pin != credit;
        let pinned = self.known.map_or(&[][..], |known| &known.pinned);
        pinned.contains(&credit) && !pinned.iter().any(is_namesake)
    }

    fn claim(self, contract: Address) -> Option<&'a Claim> {
        self.known?.claim_of(contract)
    }

    pub(super) fn funds(self, funds: Funds) -> String {
        if let (Asset::Token(contract), Some(units)) = (funds.asset, funds.amount.units())
            && let Some(figure) = self.claim(contract).and_then(|claim| claim.figure(units))
        {
            return format!("{figure} {}", self.asset(funds.asset));
        }
        let is_classic = matches!(funds.asset, Asset::Native | Asset::Issued(_) | Asset::Fees);
        let of = if is_classic && funds.amount.units().is_some() { "" } else { " of" };
        format!("{}{of} {}", funds.figure(), self.asset(funds.asset))
    }
}

impl KnownAssets {
    /// As `Funds` displays, but a custom token goes by the symbol and decimals that it claims.
    pub(crate) fn spell(&self, funds: Funds) -> String {
        let known = matches!(funds.asset, Asset::Token(_)).then_some(self);
        Words { known, ..Words::IN_FULL }.funds(funds)
    }
}

impl fmt::Display for Funds {
    /// As in "25 XLM", with any address in full.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Words::IN_FULL.funds(*self))
    }
}
