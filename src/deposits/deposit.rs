//! One deposit, as it is stored and shown.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tracing::field::display;

use crate::{
    controls::notify,
    policy::{Decision, RecordedFinding},
    store::{Id, MemoKey, Result, Row, Session, Sql, Value, damaged},
    support::text::once_each,
    transaction::{Asset, MemoType, Movement, TransactionHash},
};

/// What has arrived at a watched address, and the advice on crediting it, as the admin API shows it.
#[derive(Debug, Serialize)]
pub(crate) struct Deposit {
    pub(super) id: String,
    pub(crate) paging_token: Id,
    pub(super) ledger: u32,
    pub(crate) time: Timestamp,
    pub(crate) hash: TransactionHash,
    #[serde(flatten)]
    pub(crate) movement: Movement,
    pub(crate) decision: Decision,
    /// As it was when the deposit was recorded.
    pub(crate) first_decision: Decision,
    pub(super) revised_at: Option<Timestamp>,
    /// The latest. A new finding may have rejected the deposit again since.
    pub(crate) release: Option<Released>,
    pub(super) findings: Vec<RecordedFinding>,
    pub(super) exceptions: Vec<String>,
    pub(super) policy_version: String,
    /// Whether some directory or list has yet to answer for it.
    #[serde(skip)]
    pub(super) is_unchecked: bool,
    /// How often it has been changed.
    pub(super) revision: u32,
}

/// Who has released a rejected deposit, and why. Stored as JSON.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Released {
    pub(crate) by: String,
    pub(super) reason: Option<String>,
    pub(super) time: Timestamp,
}

/// The column `details`. Findings stay JSON, so that those of any version are shown whole.
#[derive(Debug, Serialize, Deserialize)]
struct DepositDetails<Findings> {
    id: String,
    /// Only if the deposit is late, so that its key names another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ledger: Option<u32>,
    /// Here, since PostgreSQL's text cannot hold a zero byte and JSON can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    memo: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    memo_type: Option<MemoType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<Findings>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    exceptions: Vec<String>,
    policy_version: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    revised_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    release: Option<Released>,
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
        self.ledger
    }

    pub(super) fn is_late(&self) -> bool {
        ledger_of(self.paging_token) != self.ledger
    }

    /// Its row of `deposit_memos`, if it has one.
    pub(super) fn memo_key(&self) -> Option<(MemoKey, Id)> {
        Some((MemoKey::of(self.movement.memo.as_ref()?), self.paging_token))
    }

    /// Each distinct one once.
    pub(crate) fn messages(&self) -> Vec<String> {
        once_each(self.findings.iter().map(|one| one.message.as_str()))
    }

    pub(super) fn read(row: &Row) -> Result<Self> {
        let details: DepositDetails<Vec<_>> = row.json("details")?;
        let paging_token = row.get("id")?;
        let asset: String = row.get("asset")?;
        let asset = Asset::classic(&asset).ok().or_else(|| asset.parse().ok().map(Asset::Token));
        let movement = Movement {
            from: row.parse_unless_null("sender")?,
            to: row.parse("recipient")?,
            asset: asset.ok_or_else(|| damaged("asset"))?,
            units: row.parse("units")?,
            memo: details.memo,
            memo_type: details.memo_type,
            // Its finding has that.
            claimed_asset: None,
        };
        Ok(Self {
            id: details.id,
            paging_token,
            ledger: details.ledger.unwrap_or(ledger_of(paging_token)),
            time: row.get("closed_at")?,
            hash: row.get("hash")?,
            movement,
            decision: row.parse("decision")?,
            first_decision: row.parse("first_decision")?,
            revised_at: details.revised_at,
            release: details.release,
            findings: details.findings.unwrap_or_default(),
            exceptions: details.exceptions,
            policy_version: details.policy_version,
            is_unchecked: row.get("is_unchecked")?,
            revision: row.get("revision")?,
        })
    }

    pub(super) fn details(&self) -> serde_json::Result<String> {
        serde_json::to_string(&DepositDetails {
            id: self.id.clone(),
            ledger: self.is_late().then_some(self.ledger),
            memo: self.movement.memo.clone(),
            memo_type: self.movement.memo_type,
            findings: Some(&self.findings).filter(|all| !all.is_empty()),
            exceptions: self.exceptions.clone(),
            policy_version: self.policy_version.clone(),
            revised_at: self.revised_at,
            release: self.release.clone(),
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
            self.details()?.into(),
        ])
    }

    /// Stores it as its next revision. Says false if somebody else has changed it since it was read.
    pub(super) async fn update(&mut self, session: &mut Session) -> Result<bool> {
        let update = Sql::new("UPDATE deposits SET decision = ?, is_unchecked = ?, details = ?,")
            .push("revision = revision + 1 WHERE id = ? AND revision = ?")
            .bind(<&str>::from(self.decision))
            .bind(self.is_unchecked)
            .bind(self.details()?)
            .bind(self.paging_token)
            .bind(self.revision);
        self.revision = self.revision.saturating_add(1);
        Ok(session.run(update).await? == 1)
    }

    /// Queues `deposit.flagged`.
    pub(super) fn notify(&self, session: &mut Session, now: Timestamp) -> Result<()> {
        let advice = match self.revised_at {
            None => "Do not credit this deposit.",
            Some(_) => "An earlier deposit is now flagged, and may have been credited.",
        };
        let what = self.movement.sentence();
        let why = self.messages().join(" ");
        notify(session, "deposit.flagged", self, &format!("{advice} {what} {why}"), now)
    }

    /// A clean one is only traced, or catching up would crowd out the lines about payments.
    pub(super) fn log(&self, message: &str) {
        let Self { hash, decision, movement, id, .. } = self;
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
