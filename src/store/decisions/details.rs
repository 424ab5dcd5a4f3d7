//! The column `details` of a decision: one byte for the format, and then `StoredContents` and what was
//! counted, in Postcard's encoding and compressed with LZ4. As JSON, a party would take more than
//! twice the bytes that it takes in the envelope.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteArray;
use serde_json::{Map, Value};

use super::spending::StoredSpending;
use crate::{
    policy::{Lifted, RecordedFinding},
    store::{Result, StoreError, damaged},
    transaction::{Address, AnyAddress, Network, Party, Pool, Spending, Token},
};

const FORMAT: u8 = 2;

/// The length of a party in JSON, give or take its role.
const PARTY_AS_JSON: usize = 105;

/// The column, as it is read back.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) findings: Vec<RecordedFinding>,
    #[serde(skip_deserializing)]
    pub(crate) envelope_xdr: String,
    #[serde(skip_deserializing)]
    parties: Vec<RecordedParty>,
    pub(crate) network_id: Network,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pools: Vec<Pool>,
    /// As the ledger had them then.
    #[serde(default, skip_serializing)]
    pub(crate) tokens: Vec<Token>,
    /// The guard's keys that were to sign it. No signature of theirs is stored.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) cosigned_by: Vec<Address>,
    pub(crate) route: String,
    pub(crate) client: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_key: Option<String>,
    /// `None` if it was judged by the main policy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_policy: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) request_id: Option<String>,
    pub(crate) policy_version: String,
    /// What it was counted with. A rejection has none.
    #[serde(skip)]
    pub(crate) spending: Option<Spending>,
    #[serde(skip)]
    pub(crate) lifted_limits: Vec<Lifted>,
    /// What is only shown.
    #[serde(flatten)]
    rest: Map<String, Value>,
}

/// A party, as it is read back.
#[derive(Debug, Serialize)]
struct RecordedParty {
    address: RecordedAddress,
    role: String,
    operation: Option<usize>,
}

/// Another chain's address stays text, so that a stricter parser can never refuse a record.
#[derive(Debug, Serialize)]
#[serde(untagged)]
enum RecordedAddress {
    Stellar(Address),
    Foreign(String),
}

/// Stored by position, so no field or variant may move.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredContents<'a> {
    #[serde(with = "serde_bytes")]
    pub(super) envelope: &'a [u8],
    /// A JSON object with the rest, to which later versions can add.
    pub(super) fields: &'a str,
    #[serde(borrow)]
    pub(super) parties: Vec<StoredParty<'a>>,
}

/// A party of `StoredContents`.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredParty<'a> {
    pub(super) role: &'a str,
    pub(super) operation: Option<usize>,
    pub(super) address: StoredAddress<'a>,
}

/// An address of `StoredContents`.
#[derive(Serialize, Deserialize)]
pub(super) enum StoredAddress<'a> {
    Account(ByteArray<32>),
    Contract(ByteArray<32>),
    Foreign(&'a str),
}

impl StoredContents<'_> {
    /// About how large they are as JSON.
    pub(super) fn size(&self) -> usize {
        self.envelope.len() * 4 / 3 + self.fields.len() + self.parties.len() * PARTY_AS_JSON
    }

    pub(super) fn pack(&self, spending: Option<StoredSpending<'_>>) -> Result<Bytes> {
        let plain = postcard::to_extend(&(self, spending), Vec::with_capacity(2 * self.size()))
            .map_err(|error| StoreError::Damaged(format!("a record cannot be encoded: {error}")))?;
        Ok([&[FORMAT], lz4_flex::compress_prepend_size(&plain).as_slice()].concat().into())
    }
}

impl Details {
    pub(crate) fn unpack(column: &[u8]) -> Result<Self> {
        let plain = match column {
            [FORMAT, packed @ ..] => lz4_flex::decompress_size_prepended(packed).ok(),
            _ => None,
        };
        let stored = plain.as_deref().and_then(|plain| postcard::from_bytes(plain).ok());
        let (contents, counted): (StoredContents<'_>, Option<StoredSpending<'_>>) =
            stored.ok_or_else(|| damaged("details"))?;
        let mut details: Self = serde_json::from_str(contents.fields)?;
        details.envelope_xdr = base64_simd::STANDARD.encode_to_string(contents.envelope);
        details.parties = contents.parties.iter().map(StoredParty::recorded).collect();
        if let Some(counted) = counted {
            details.spending = Some(counted.spending(details.network_id));
            details.lifted_limits = counted.lifted_limits.into_owned();
        }
        Ok(details)
    }

    /// Of its parties and its findings, with repeats.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> {
        let parties = self.parties.iter().filter_map(|party| match party.address {
            RecordedAddress::Stellar(address) => Some(address),
            RecordedAddress::Foreign(_) => None,
        });
        parties.chain(self.findings.iter().filter_map(|finding| finding.address.parse().ok()))
    }
}

impl StoredParty<'_> {
    pub(super) fn stellar(&self) -> Option<Address> {
        match self.address {
            StoredAddress::Account(key) => Some(Address::Account(*key)),
            StoredAddress::Contract(id) => Some(Address::Contract(*id)),
            StoredAddress::Foreign(_) => None,
        }
    }

    fn recorded(&self) -> RecordedParty {
        let address = match self.address {
            StoredAddress::Account(key) => RecordedAddress::Stellar(Address::Account(*key)),
            StoredAddress::Contract(id) => RecordedAddress::Stellar(Address::Contract(*id)),
            StoredAddress::Foreign(text) => RecordedAddress::Foreign(text.to_owned()),
        };
        RecordedParty { address, role: self.role.to_owned(), operation: self.operation }
    }
}

impl<'a> From<&'a Party<AnyAddress>> for StoredParty<'a> {
    fn from(party: &'a Party<AnyAddress>) -> Self {
        let address = match &party.address {
            AnyAddress::Stellar(address) => (*address).into(),
            AnyAddress::Foreign(address) => StoredAddress::Foreign(address.as_str()),
        };
        Self { role: party.role.into(), operation: party.operation, address }
    }
}

impl From<Address> for StoredAddress<'_> {
    fn from(address: Address) -> Self {
        match address {
            Address::Account(key) => Self::Account(key.into()),
            Address::Contract(id) => Self::Contract(id.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;
    use crate::{
        policy::{Case, Policy, Standing, builtin_text, judge},
        store::decisions::{Context, NewRecord},
        transaction::fixtures::*,
    };

    /// What format 2 made of the payment below. Stores hold such bytes, so never change them.
    const STORED: &str = "\
        02ea030000bfe80100000002000000000101000c0024000f020000013c00003f000006001f0201000c002400\
        030200007800000200110103000202002f070301000c00680040434f494e2f001f0401000c00240000300001\
        0600f30f000000cf017b2266696e64696e6773223a5b5d2c22657863657074696f6e1000f8916e6574776f72\
        6b5f6964223a2265336230633434323938666331633134396166626634633839393666623932343237616534\
        316534363439623933346361343935393931623738353262383535222c22706f6c6963795f76657273696f6e\
        223a2266386434613036323063663235626133222c22726f757465223a222f727063222c22636c69656e7422\
        3a223132372e302e302e31222c226469726563746f724b00ef64227d0406736f75726365000020bb010c9001\
        0b64657374696e61ed004f01000020a7010c190230003f01002097010ccf0306697373756572010100209601\
        0cff57040120d781b103710ca73091f3a80101d90cf2f65dc012bced89604deb7ed3dcb6446020b609b5439e\
        e2d5e424bcf9a025eb5fe06b1fa57bb75139f62551238d157501dd20b609b5439ee2d5e424bcf9a025eb5fe0\
        637c6f72134b82ae74eb94a8b5ebd1620112010f1f0045000e2f00024600100079010f4f010f2f00014b000f\
        05d8020102000f47010f0179000f98010dc00101370101056461696c7900";

    #[test]
    fn format_2_reads_back_with_what_was_counted() {
        let now = Timestamp::UNIX_EPOCH;
        let (policy, _) = Policy::parse(builtin_text("monitor").unwrap(), now).unwrap();
        let envelope = xdr(tx([pay(2), pay_in(muxed(3), asset(4))]));
        let case = Case::new(
            envelope.parse::<crate::transaction::Envelope>().unwrap(),
            Network::new(""),
            policy.into(),
            now,
        );
        let mut verdict = judge(&case, &Standing::default()).unwrap();
        verdict.lifted_limits.push(Lifted { rule: "daily".into(), is_of_fees: false });
        let context = Context::for_tests();
        let mut spending = case.spending();
        // The stored bytes are from before plain payments were told apart.
        spending.parts[0].debits[0].paying = crate::transaction::Paying::Repeatably;
        let new = NewRecord::new(&case, &verdict, &spending, &context).unwrap().details;
        let stored = hex::decode(STORED).unwrap();
        let bytes = |spending| postcard::to_allocvec(&StoredSpending::new(spending, &[])).unwrap();
        let read = [&*new, &stored].map(|column| Details::unpack(column).unwrap());
        for details in &read {
            assert_eq!((&details.envelope_xdr, &*details.route), (&envelope, "/rpc"));
            assert_eq!(details.lifted_limits[0].rule, "daily");
            assert_eq!(bytes(details.spending.as_ref().unwrap()), bytes(&spending));
        }
        assert!((0..stored.len()).all(|length| Details::unpack(&stored[..length]).is_err()));
    }
}
