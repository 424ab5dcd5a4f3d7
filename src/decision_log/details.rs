//! The column `details` of a record: one byte for the format, and then `Format1` in Postcard's
//! encoding, compressed with LZ4. As JSON, a party would take more than twice the bytes that it
//! takes in the envelope.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteArray;
use serde_json::{Map, Value, json};

use super::Submission;
use crate::{
    store::{Result, StoreError, damaged},
    transaction::{Address, AnyAddress, Network, Party, Pool},
};

const FORMAT: u8 = 1;

/// The length of a party in JSON, give or take its role.
const PARTY_AS_JSON: usize = 105;

/// Findings stay JSON, so that a record of any version is shown whole.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) findings: Vec<Map<String, Value>>,
    pub(crate) envelope_xdr: String,
    pub(crate) network_id: Network,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pools: Vec<Pool>,
    pub(crate) policy_version: String,
    #[serde(flatten)]
    pub(crate) rest: Map<String, Value>,
}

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        policy::Decision,
        transaction::{Chain, Role, TransactionHash, fixtures::ether},
    };

    /// What format 1 made of the submission below. Stores hold such bytes, so never change them.
    const STORED: &str = "\
        0159010000f31003584452c0017b2266696e64696e6773223a5b5d2c22657863657074696f6e1000f8826e65\
        74776f726b5f6964223a22653362306334343239386663316331343961666266346338393936666239323432\
        37616534316534363439623933346361343935393931623738353262383535222c22726f757465223a222f72\
        7063222c22636c69656e74223a223132372e302e302e31222c22706f6c6963795f76657273696f6e223a2270\
        222c226469726563746f721800ff0064227d0306736f757263650000200101000cff050e636f6e7472616374\
        5f7061727479010001200201000cff00056f7468657201ac02022a3078303302000d60303330333033";

    #[test]
    fn format_1_reads_back_as_the_json_of_its_submission() {
        let parties = [
            Party::new(Address::Account([1; 32]).into(), Role::Source, None),
            Party::new(Address::Contract([2; 32]).into(), Role::ContractParty, Some(0)),
            Party::new(Chain::Eth.address(&ether(3)).unwrap(), Role::Other, Some(300)),
        ];
        let submission = Submission {
            hash: TransactionHash([0; 32]),
            decision: Decision::Forward,
            began: jiff::Timestamp::UNIX_EPOCH,
            parties: &parties,
            memos: &[],
            envelope: b"XDR",
            findings: &[],
            truncated: false,
            exceptions: &[],
            network_id: Network::new(""),
            pools: &[],
            route: "/rpc",
            client: [127, 0, 0, 1].into(),
            client_key: None,
            client_policy: None,
            policy_version: "p",
            directory_version: "d",
        };
        let mut expected = json!(submission);
        (expected["parties"], expected["envelope_xdr"]) = (json!(parties), json!("WERS"));

        let (packed, _) = pack(&submission).unwrap();
        assert_eq!(json!(unpack(&packed).unwrap()), expected);
        let stored = hex::decode(STORED).unwrap();
        assert_eq!(json!(unpack(&stored).unwrap()), expected);
        assert!((0..stored.len()).all(|length| unpack(&stored[..length]).is_err()));
    }
}
