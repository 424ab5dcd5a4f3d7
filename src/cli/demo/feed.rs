//! The stand-in RPC's ledgers. One closes every five seconds, and the first has the sample deposits.

use std::iter::once;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use stellar_xdr::{Limits, ScSymbol, ScVal, WriteXdr};

use super::sample::{self, SampleEvent};
use crate::transaction::{Asset, Network};

pub(super) const FIRST_LEDGER: u32 = 60_000_000;
const LEDGER_SECONDS: u32 = 5;

/// Answers `getHealth` and `getEvents`.
pub(super) struct DemoFeed {
    began: Timestamp,
    pub(super) passphrase: String,
    pub(super) network: Network,
}

impl DemoFeed {
    pub(super) fn new(passphrase: &str) -> Self {
        let began = Timestamp::from_second(Timestamp::now().as_second()).unwrap_or_default();
        Self { began, passphrase: passphrase.to_owned(), network: Network::new(passphrase) }
    }

    pub(super) fn health(&self) -> Value {
        json!({"status": "healthy", "oldestLedger": FIRST_LEDGER, "latestLedger": self.latest()})
    }

    /// It gives one ledger at a time, and ignores any filter.
    pub(super) fn events(&self, start: Option<u64>) -> Result<Value, stellar_xdr::Error> {
        let latest = self.latest();
        let ledger = start
            .and_then(|start| start.try_into().ok())
            .unwrap_or(latest)
            .clamp(FIRST_LEDGER, latest);
        let lumens = self.network.contract_of(Asset::Native).ok_or(stellar_xdr::Error::Invalid)?;
        let fee = SampleEvent {
            emitter: lumens,
            topics: vec![ScVal::Symbol(ScSymbol("fee".try_into()?))],
            data: 100_i128.into(),
        };
        let deposits =
            if ledger == FIRST_LEDGER { sample::deposits(self.network)? } else { Vec::new() };
        let events = (0..)
            .zip(once(fee).chain(deposits))
            .map(|(place, one)| self.encode(&one, ledger, place));
        Ok(json!({
            "events": events.collect::<Result<Vec<_>, _>>()?,
            "cursor": id(ledger, u32::MAX, u32::MAX),
            "latestLedger": latest,
            "latestLedgerCloseTime": self.close_time(latest).as_second().to_string(),
        }))
    }

    fn encode(
        &self,
        event: &SampleEvent,
        ledger: u32,
        transaction: u32,
    ) -> Result<Value, stellar_xdr::Error> {
        let encode = |value: &ScVal| {
            value.to_xdr(Limits::none()).map(|bytes| base64_simd::STANDARD.encode_to_string(bytes))
        };
        let id = id(ledger, transaction << 12, 0);
        Ok(json!({
            "type": "contract",
            "ledger": ledger,
            "ledgerClosedAt": self.close_time(ledger),
            "contractId": event.emitter,
            "txHash": hex::encode(Sha256::digest(&id)),
            "id": id,
            "topic": event.topics.iter().map(encode).collect::<Result<Vec<_>, _>>()?,
            "value": encode(&event.data)?,
        }))
    }

    fn latest(&self) -> u32 {
        let seconds =
            u32::try_from(Timestamp::now().duration_since(self.began).as_secs()).unwrap_or(0);
        FIRST_LEDGER + seconds / LEDGER_SECONDS
    }

    fn close_time(&self, ledger: u32) -> Timestamp {
        let seconds = i64::from(ledger - FIRST_LEDGER) * i64::from(LEDGER_SECONDS);
        self.began.checked_add(SignedDuration::from_secs(seconds)).unwrap_or(self.began)
    }
}

fn id(ledger: u32, operation: u32, event: u32) -> String {
    format!("{:019}-{event:010}", u64::from(ledger) << 32 | u64::from(operation))
}
