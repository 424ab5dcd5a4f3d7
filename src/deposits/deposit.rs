//! One deposit, as it is stored and shown.

use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};
use tracing::field::display;

use crate::{
    controls::notify,
    policy::{Decision, RecordedFinding},
    store::{Id, Result, Row, Session, Value, damaged},
    support::text::once_each,
    transaction::{Asset, Movement, TransactionHash},
};

/// What has arrived at a watched address, and the advice on crediting it.
#[derive(Debug)]
pub(crate) struct Deposit {
    pub(crate) paging_token: Id,
    pub(crate) time: Timestamp,
    pub(crate) hash: TransactionHash,
    pub(crate) movement: Movement,
    pub(crate) decision: Decision,
    /// As it was when the deposit was recorded.
    pub(crate) first_decision: Decision,
    /// Whether some directory or list has yet to answer for it.
    pub(super) is_unchecked: bool,
    /// How often it has been changed.
    pub(super) revision: u32,
    pub(super) details: DepositDetails,
}

/// The column `details`. Findings stay JSON, so that those of any version are shown whole.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct DepositDetails {
    pub(super) id: String,
    /// Only if the deposit is late, so that its key names another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) ledger: Option<u32>,
    /// Here, since PostgreSQL's text cannot hold a zero byte and JSON can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) memo: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) findings: Vec<RecordedFinding>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) exceptions: Vec<String>,
    pub(super) policy_version: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) revised_at: Option<Timestamp>,
}

/// The key of a movement, which orders them as the ledger does. A late deposit gets a higher one.
pub(super) fn key_of(ledger: u32, place: u32) -> Id {
    Id(i64::from(ledger) << 32 | i64::from(place))
}

pub(super) fn ledger_of(Id(key): Id) -> u32 {
    (key >> 32) as u32
}

impl Deposit {
    pub(crate) fn ledger(&self) -> u32 {
        self.details.ledger.unwrap_or(ledger_of(self.paging_token))
    }

    /// Each distinct one once.
    pub(crate) fn messages(&self) -> Vec<String> {
        once_each(self.details.findings.iter().map(|one| one.message.as_str()))
    }

    pub(super) fn read(row: &Row) -> Result<Self> {
        let (details, asset): (DepositDetails, String) = (row.json("details")?, row.get("asset")?);
        let asset = Asset::classic(&asset).ok().or_else(|| asset.parse().ok().map(Asset::Token));
        let movement = Movement {
            from: row.parse_unless_null("sender")?,
            to: row.parse("recipient")?,
            asset: asset.ok_or_else(|| damaged("asset"))?,
            units: row.parse("units")?,
            memo: details.memo.clone(),
            // Its finding has that.
            claimed_asset: None,
        };
        Ok(Self {
            paging_token: row.get("id")?,
            time: row.get("closed_at")?,
            hash: row.get("hash")?,
            movement,
            decision: row.parse("decision")?,
            first_decision: row.parse("first_decision")?,
            is_unchecked: row.get("is_unchecked")?,
            revision: row.get("revision")?,
            details,
        })
    }

    pub(super) fn to_row(&self) -> Result<[Value; 12]> {
        let Movement { from, to, asset, units, .. } = &self.movement;
        Ok([
            self.paging_token.into(),
            self.time.into(),
            self.hash.into(),
            from.map(|from| from.to_string()).into(),
            to.to_string().into(),
            asset.to_string().into(),
            units.to_string().into(),
            <&str>::from(self.decision).into(),
            <&str>::from(self.first_decision).into(),
            self.is_unchecked.into(),
            self.revision.into(),
            serde_json::to_string(&self.details)?.into(),
        ])
    }

    /// Queues `deposit.flagged`.
    pub(super) fn notify(&self, session: &mut Session, now: Timestamp) -> Result<()> {
        let advice = match self.details.revised_at {
            None => "Do not credit this deposit.",
            Some(_) => "An earlier deposit is now flagged, and may have been credited.",
        };
        let what = self.movement.sentence();
        let why = self.messages().join(" ");
        notify(session, "deposit.flagged", self, &format!("{advice} {what} {why}"), now)
    }

    /// A clean one is only traced, or catching up would crowd out the lines about payments.
    pub(super) fn log(&self, message: &str) {
        let Self { hash, decision, movement, details: DepositDetails { id, .. }, .. } = self;
        let from = movement.from.map(display);
        let to = movement.to;
        if decision.has_findings() {
            let findings = self.messages().join(" ");
            tracing::info!(%decision, id, %hash, from, %to, findings, "{message}");
        } else {
            tracing::debug!(%decision, id, %hash, from, %to, "{message}");
        }
    }
}

impl Serialize for Deposit {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        /// The fields of the admin API.
        #[derive(Serialize)]
        struct Shown<'a> {
            id: &'a str,
            paging_token: Id,
            ledger: u32,
            time: Timestamp,
            hash: TransactionHash,
            #[serde(flatten)]
            movement: &'a Movement,
            decision: Decision,
            first_decision: Decision,
            revised_at: Option<Timestamp>,
            findings: &'a [RecordedFinding],
            exceptions: &'a [String],
            policy_version: &'a str,
        }
        let Self { paging_token, time, hash, ref movement, decision, first_decision, .. } = *self;
        let DepositDetails { id, findings, exceptions, policy_version, revised_at, .. } =
            &self.details;
        let ledger = self.ledger();
        let revised_at = *revised_at;
        Shown {
            id,
            paging_token,
            ledger,
            time,
            hash,
            movement,
            decision,
            first_decision,
            revised_at,
            findings,
            exceptions,
            policy_version,
        }
        .serialize(serializer)
    }
}
