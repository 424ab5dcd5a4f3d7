//! The name under which a counter's sums are stored.

use serde::{Deserialize, Serialize};

use crate::transaction::{Address, Counter, Customer, Share};

/// A counter as it is stored: a kind, the account, the contract, and perhaps a payee and a rule.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct CounterKey(#[serde(with = "serde_bytes")] pub(super) Vec<u8>);

// The kinds of key.
const WHOLE: u8 = 0;
const PAYEE: u8 = 1;
/// Followed by another key and a rule's name. It sums what approvers have exempted from that rule.
const LIFTED: u8 = 2;
/// Followed by a payee and another key. It sums the plain payments to that exempt payee.
const EXEMPT: u8 = 3;

impl CounterKey {
    pub(super) fn of(Counter { account, contract, share }: &Counter) -> Self {
        let mut key = Self::prefix(*share != Share::Whole, Some(*account));
        key.extend(contract.to_bytes());
        if let Share::Payee(Some(Customer { address, memo })) = share {
            key.extend(address.to_bytes());
            key.extend(memo.iter().flat_map(|memo| memo.bytes()));
        }
        Self(key)
    }

    /// What the keys of one account start with, or those of every account.
    pub(super) fn prefix(is_per_payee: bool, account: Option<Address>) -> Vec<u8> {
        let mut prefix = Vec::with_capacity(128);
        prefix.push(if is_per_payee { PAYEE } else { WHOLE });
        prefix.extend(account.into_iter().flat_map(Address::to_bytes));
        prefix
    }

    pub(super) fn lifted_from(&self, rule: &str) -> Self {
        // Neither a memo nor a name has the byte 0xff, since both are UTF-8.
        Self([&[LIFTED], &*self.0, &[0xff], rule.as_bytes()].concat())
    }

    pub(super) fn exempt_for(&self, payee: Address) -> Self {
        Self([&[EXEMPT], &payee.to_bytes()[..], &self.0].concat())
    }

    /// The key of all that has left, if this one sums a part that a limit takes off again.
    pub(super) fn deducted_from(&self) -> Option<Self> {
        let inner = Self(match self.0.split_first()? {
            (&LIFTED, rest) => rest.rsplitn(2, |byte| *byte == 0xff).nth(1)?.into(),
            (&EXEMPT, rest) => rest.split_first_chunk::<33>()?.1.into(),
            _ => return None,
        });
        Some(inner.deducted_from().unwrap_or(inner))
    }

    /// `None` for what has been lifted or exempted.
    pub(super) fn counter(&self) -> Option<Counter> {
        fn address(bytes: &[u8]) -> Option<(Address, &[u8])> {
            let (own, rest) = bytes.split_first_chunk()?;
            Some((Address::from_bytes(*own)?, rest))
        }
        let (kind, rest) = self.0.split_first()?;
        let (account, rest) = address(rest)?;
        let (contract, rest) = address(rest)?;
        let payee = address(rest).map(|(address, memo)| {
            let memo = (!memo.is_empty()).then(|| String::from_utf8_lossy(memo).into());
            Customer { address, memo }
        });
        let share = match *kind {
            WHOLE => Share::Whole,
            PAYEE => Share::Payee(payee),
            _ => return None,
        };
        Some(Counter { account, contract, share })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_reads_back_as_its_counter() {
        let account = Address::Account([1; 32]);
        let contract = Address::Contract([2; 32]);
        let payee =
            |memo: Option<&str>| Some(Customer { address: account, memo: memo.map(Into::into) });
        for payee in [None, Some(None), Some(payee(None)), Some(payee(Some("é7")))] {
            let counter =
                Counter { account, contract, share: payee.map_or(Share::Whole, Share::Payee) };
            let key = CounterKey::of(&counter);
            let exempt = key.exempt_for(Address::Account([0xff; 32]));
            for part in [key.lifted_from("daily"), exempt.lifted_from("é"), exempt] {
                assert_eq!((part.counter(), part.deducted_from()), (None, Some(key.clone())));
            }
            assert_eq!((key.counter(), key.deducted_from()), (Some(counter), None));
        }
    }
}
