//! The index's keys and entries. They are stored, so nothing about their bytes may change.

use bytes::Bytes;
use sha2::{Digest, Sha256};

use crate::{
    policy::Decision,
    store::{Id, Result, damaged},
    transaction::{Address, Ends, TransactionHash},
};

/// Seven bytes of a digest, and one that says what kind of record has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct IndexKey(u64);

/// A key and then a record's id, so that the entries of a key are together and in order of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct IndexEntry(u128);

impl IndexKey {
    /// Rejections are apart, so that no number of them slows the search for a forward.
    pub(crate) fn of_hash(hash: TransactionHash, is_rejection: bool) -> Self {
        Self::new(hash.0, is_rejection.into())
    }

    /// It is hashed, since a sender could make up addresses that begin like another.
    pub(crate) fn of_address(address: &Address, decision: Decision) -> Self {
        let (Address::Account(key) | Address::Contract(key)) = address;
        let class = match decision {
            Decision::Forward => 2,
            Decision::Annotate => 3,
            Decision::Reject => 4,
        };
        Self::new(Sha256::digest(key).into(), class)
    }

    /// For a cleared payment to any address with these ends. They fill only the lower bytes.
    pub(crate) fn of_payee(ends: Ends) -> Self {
        Self(ends << 8 | 5)
    }

    /// For a word of a memo, or of the name in a finding.
    pub(crate) fn of_word(word: &str) -> Self {
        Self::new(Sha256::digest(word).into(), 6)
    }

    /// For the id that a client has given its request.
    pub(crate) fn of_request(id: &str) -> Self {
        Self::new(Sha256::digest(id).into(), 7)
    }

    pub(super) fn is_of_a_hash(self) -> bool {
        self.0 & 0xff <= 1
    }

    pub(super) fn next(self) -> Option<Self> {
        self.0.checked_add(1).map(Self)
    }

    fn new([a, b, c, d, e, f, g, ..]: [u8; 32], class: u8) -> Self {
        Self(u64::from_be_bytes([a, b, c, d, e, f, g, class]))
    }

    pub(crate) fn entry(self, id: Id) -> IndexEntry {
        IndexEntry(u128::from(self.0) << 64 | u128::from(id.0.max(0).unsigned_abs()))
    }

    pub(super) fn to_bytes(self) -> Bytes {
        Bytes::copy_from_slice(&self.0.to_be_bytes())
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        bytes.try_into().map(u64::from_be_bytes).map(Self).map_err(|_| damaged("prefix"))
    }
}

impl IndexEntry {
    pub(crate) const SIZE: usize = size_of::<Self>();

    pub(super) fn key(self) -> IndexKey {
        IndexKey((self.0 >> 64) as u64)
    }

    pub(super) fn id(self) -> Id {
        Id(self.0 as i64)
    }

    /// Big-endian, so that the database orders the bytes as the numbers are ordered.
    pub(super) fn pack(entries: &[Self]) -> Bytes {
        Vec::from_iter(entries.iter().map(|entry| entry.0.to_be_bytes())).into_flattened().into()
    }

    pub(super) fn unpack(block: &[u8]) -> Result<impl Iterator<Item = Self>> {
        let (entries, []) = block.as_chunks() else { return Err(damaged("entries")) };
        Ok(entries.iter().map(|bytes| Self(u128::from_be_bytes(*bytes))))
    }
}
