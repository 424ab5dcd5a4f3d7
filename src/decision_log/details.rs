//! The column `details` of a record: one byte for the format, and then `Format1` in Postcard's
//! encoding, compressed with LZ4. As JSON, a party would take more than twice the bytes that it
//! takes in the envelope.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteArray;
use serde_json::{Map, Value, json};

use super::{Submission, record::Details};
use crate::{
    store::{Result, StoreError, damaged},
    transaction::{Address, AnyAddress, Party},
};

const FORMAT: u8 = 1;

/// The length of a party in JSON, give or take its role.
const PARTY_AS_JSON: usize = 105;

/// Stored by position, so no field or variant may move.
#[derive(Serialize, Deserialize)]
struct Format1<'a> {
    #[serde(with = "serde_bytes")]
    envelope: &'a [u8],
    /// A JSON object with the rest, to which later versions can add.
    fields: &'a str,
    #[serde(borrow)]
    parties: Vec<StoredParty<'a>>,
}

/// A party of `Format1`.
#[derive(Serialize, Deserialize)]
struct StoredParty<'a> {
    role: &'a str,
    operation: Option<usize>,
    address: StoredAddress<'a>,
}

/// An address of `Format1`.
#[derive(Serialize, Deserialize)]
enum StoredAddress<'a> {
    Account(ByteArray<32>),
    Contract(ByteArray<32>),
    Foreign(&'a str),
}

/// The value of the column, and about how large it is when it is read.
pub(super) fn pack(submission: &Submission<'_>) -> Result<(Bytes, usize)> {
    let Submission { envelope, parties, .. } = *submission;
    let fields = serde_json::to_string(submission)?;
    let size = envelope.len() * 4 / 3 + fields.len() + parties.len() * PARTY_AS_JSON;
    let parties = parties.iter().map(StoredParty::from).collect();
    let stored = Format1 { envelope, fields: &fields, parties };
    let plain = postcard::to_extend(&stored, Vec::with_capacity(size))
        .map_err(|error| StoreError::Damaged(format!("a record cannot be encoded: {error}")))?;
    let packed = [&[FORMAT], lz4_flex::compress_prepend_size(&plain).as_slice()].concat();
    Ok((packed.into(), size))
}

pub(super) fn unpack(column: &[u8]) -> Result<Details> {
    let plain = match column {
        [FORMAT, packed @ ..] => lz4_flex::decompress_size_prepended(packed).ok(),
        _ => None,
    };
    let stored = plain.as_deref().and_then(|plain| postcard::from_bytes(plain).ok());
    let Format1 { envelope, fields, parties } = stored.ok_or_else(|| damaged("details"))?;
    let mut fields: Map<String, Value> = serde_json::from_str(fields)?;
    fields.insert("envelope_xdr".into(), base64_simd::STANDARD.encode_to_string(envelope).into());
    let mut details: Details = serde_json::from_value(fields.into())?;
    details.rest.insert("parties".into(), parties.iter().map(StoredParty::to_json).collect());
    Ok(details)
}

impl<'a> From<&'a Party<AnyAddress>> for StoredParty<'a> {
    fn from(party: &'a Party<AnyAddress>) -> Self {
        let address = match &party.address {
            AnyAddress::Stellar(Address::Account(key)) => StoredAddress::Account((*key).into()),
            AnyAddress::Stellar(Address::Contract(id)) => StoredAddress::Contract((*id).into()),
            AnyAddress::Foreign(address) => StoredAddress::Foreign(address.as_str()),
        };
        Self { role: party.role.into(), operation: party.operation, address }
    }
}

impl StoredParty<'_> {
    fn to_json(&self) -> Value {
        let address = match self.address {
            StoredAddress::Account(key) => Address::Account(*key).to_string(),
            StoredAddress::Contract(id) => Address::Contract(*id).to_string(),
            StoredAddress::Foreign(text) => text.to_owned(),
        };
        json!({"address": address, "role": self.role, "operation": self.operation})
    }
}
