//! Which of an exchange's customers a transaction names, by muxed id or by memo.

use super::{Envelope, Parties, Party, Role};

impl Envelope {
    /// Its memo, and the id of each muxed address.
    pub(crate) fn memos(&self, parties: &Parties) -> Vec<String> {
        self.memo().into_iter().chain(parties.muxed.iter().map(|(_, id)| id.to_string())).collect()
    }

    /// Each party that stands for one customer, with that customer's memo. A muxed payee of a
    /// transaction with a memo comes twice, since the exchange may credit either.
    pub(crate) fn customers(&self, parties: &Parties) -> Vec<(Party, String)> {
        let muxed = parties.muxed.iter().map(|(party, id)| (*party, id.to_string()));
        let memo = self.has_memo().then(|| self.memo()).flatten();
        let payees = parties.in_role(Role::Destination);
        muxed.chain(payees.filter_map(|payee| Some((*payee, memo.clone()?)))).collect()
    }

    /// The memo of the one customer that `party` stands for, if it stands for nobody else.
    pub(crate) fn sole_customer(&self, parties: &Parties, party: &Party) -> Option<String> {
        let is_narrowed = party.is_muxed || party.role == Role::Destination && self.has_memo();
        let all = self.customers(parties).into_iter();
        let mut memos = all.filter(|(own, _)| own.place() == party.place()).map(|(_, memo)| memo);
        let first = memos.next().filter(|_| is_narrowed)?;
        memos.all(|other| other == first).then_some(first)
    }
}

/// Equal for all the spellings that an exchange may credit to one customer: with padding, with
/// leading zeros, in either letter case, and a hash in hex or in base64.
pub(crate) fn canonical_memo(memo: &str) -> String {
    let memo = memo.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    let digits = memo.strip_prefix('+').unwrap_or(memo);
    if digits.bytes().all(|byte| byte.is_ascii_digit())
        && let Ok(number) = digits.parse::<u128>()
        && digits.len() < 2 * HASH
    {
        return number.to_string();
    }
    match base64_simd::STANDARD.decode_to_vec(memo) {
        Ok(hash) if hash.len() == HASH => hex::encode(hash),
        Ok(_) | Err(_) => memo.to_lowercase(),
    }
}

/// Whether a transaction could carry it: as text, as an id, or as a hash.
pub(crate) fn fits_in_a_memo(text: &str) -> bool {
    let canonical = canonical_memo(text);
    text.len() <= LONGEST_TEXT
        || canonical.len() == 2 * HASH && canonical.bytes().all(|byte| byte.is_ascii_hexdigit())
}

// In bytes.
const HASH: usize = 32;
const LONGEST_TEXT: usize = 28;

#[cfg(test)]
mod tests {
    use stellar_xdr::Transaction;

    use super::*;
    use crate::transaction::{Network, fixtures::*};

    #[test]
    fn spellings_of_one_memo_are_equal() {
        let hash = base64_simd::STANDARD.encode_to_string([0xab; HASH]);
        for (one, other) in [
            ("7001", " 007001\0"),
            ("7001", "+7001"),
            ("Ab-1", "aB-1"),
            (&"AB".repeat(HASH), &hash),
        ] {
            assert_eq!(canonical_memo(one), canonical_memo(other));
            assert!(fits_in_a_memo(one) && fits_in_a_memo(other));
        }
        assert_ne!(canonical_memo("7001"), canonical_memo("70010"));
        assert!(!fits_in_a_memo("reported by support on a Monday"));
    }

    #[test]
    fn a_memo_is_about_payees_and_a_muxed_id_about_its_own_party() {
        let transaction = Transaction {
            source_account: muxed(5),
            ..with_memo("8", tx([pay(2), pay_in(muxed(3), asset(4))]))
        };
        let envelope: Envelope = xdr(transaction).parse().unwrap();
        let customers = envelope.customers(&envelope.parties(Network::new("")));
        let found = customers.iter().map(|(party, memo)| (party.address.to_string(), &**memo));
        let expected = [(g(5), "7"), (g(3), "7"), (g(2), "8"), (g(3), "8")];
        assert_eq!(Vec::from_iter(found), expected);
    }
}
