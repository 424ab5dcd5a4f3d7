//! API keys. Each is random and long, so its plain SHA-256 is safe to store.

use jiff::Timestamp;
use serde::Serialize;
use sha2::{Digest, Sha256};
use strum::{Display, EnumString, IntoStaticStr};

use super::{Result, Store, StoreError, row::Row, sql::Sql};

const PREFIX: &str = "hg_";
const RANDOM_BYTES: usize = 32;

const KEYS: &str = "SELECT * FROM api_keys LEFT JOIN key_terms USING (hash)";

/// What a key may do. On the admin listener, each role may do all that those before it may.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Display,
    EnumString,
    IntoStaticStr,
    Serialize,
    clap::ValueEnum,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum KeyRole {
    /// Uses the routes for trust scores and alerts
    Client,
    /// Reads the admin API and the console, and sees no signatures
    Viewer,
    /// Also votes on approvals, and freezes
    Approver,
    /// May do everything
    Admin,
}

/// All that is kept of an API key.
pub(crate) struct ApiKey {
    pub(crate) hash: String,
    pub(crate) name: String,
    pub(crate) role: KeyRole,
    pub(crate) created_at: Timestamp,
    pub(crate) expires_at: Option<Timestamp>,
    pub(crate) revoked_at: Option<Timestamp>,
}

impl Store {
    /// Gives the key, which is not kept. `None` if a key that is not revoked has that name.
    pub(crate) async fn create_key(
        &self,
        name: &str,
        role: KeyRole,
        expires_at: Option<Timestamp>,
    ) -> Result<Option<String>> {
        let key = format!("{PREFIX}{}", random_hex::<RANDOM_BYTES>()?);
        let insert =
            Sql::new("INSERT INTO api_keys VALUES (?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING");
        let insert = insert.bind(hash(&key)).bind(name).bind(role == KeyRole::Admin);
        let mut session = self.write().await?;
        let is_new = session.run(insert.bind(Timestamp::now())).await? == 1;
        if is_new {
            let terms = Sql::new("INSERT INTO key_terms VALUES (?, ?, ?)").bind(hash(&key));
            session.queue(terms.bind(<&str>::from(role)).bind(expires_at));
        }
        session.commit().await?;
        Ok(is_new.then_some(key))
    }

    pub(crate) async fn keys(&self) -> Result<Vec<ApiKey>> {
        self.read().await?.all(Sql::new(KEYS).push("ORDER BY created_at"), ApiKey::read).await
    }

    /// Its alerts and their undelivered events go with it. Says whether a live key had that name.
    pub(crate) async fn revoke_key(&self, name: &str) -> Result<bool> {
        let update = "UPDATE api_keys SET revoked_at = ? WHERE name = ? AND revoked_at IS NULL";
        let mut session = self.write().await?;
        let revoked = session.run(Sql::new(update).bind(Timestamp::now()).bind(name)).await?;
        for orphans in [
            "DELETE FROM alerts WHERE key_hash IN (SELECT hash FROM api_keys WHERE revoked_at > 0)",
            "DELETE FROM outbox \
             WHERE alert_id NOT IN (SELECT id FROM alerts UNION ALL SELECT id FROM receivers)",
        ] {
            session.run(Sql::new(orphans)).await?;
        }
        session.commit().await?;
        Ok(revoked == 1)
    }

    /// Never cached, so that a revocation holds at once on every replica.
    pub(crate) async fn live_key(&self, key: &str) -> Result<Option<ApiKey>> {
        if key.strip_prefix(PREFIX).is_none_or(|rest| rest.len() != 2 * RANDOM_BYTES) {
            return Ok(None);
        }
        let select = Sql::new(KEYS).push("WHERE hash = ? AND").bind(hash(key)).key_is_live();
        Ok(self.read().await?.all(select, ApiKey::read).await?.pop())
    }
}

impl Sql {
    /// The condition that a row of `api_keys` is neither revoked nor expired.
    pub(super) fn key_is_live(self) -> Self {
        self.push("revoked_at IS NULL AND api_keys.hash NOT IN")
            .push("(SELECT hash FROM key_terms WHERE expires_at <= ?)")
            .bind(Timestamp::now())
    }
}

impl ApiKey {
    fn read(row: &Row) -> Result<Self> {
        let role = match (row.get::<Option<String>>("role")?, row.get("is_admin")?) {
            (Some(_), _) => row.parse("role")?,
            (None, true) => KeyRole::Admin,
            (None, false) => KeyRole::Client,
        };
        Ok(Self {
            hash: row.get("hash")?,
            name: row.get("name")?,
            role,
            created_at: row.get("created_at")?,
            expires_at: row.get("expires_at")?,
            revoked_at: row.get("revoked_at")?,
        })
    }
}

/// It cannot be guessed.
pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut random = [0; BYTES];
    aws_lc_rs::rand::fill(&mut random)
        .map_err(|_| StoreError::Unavailable("the system gives no random numbers".into()))?;
    Ok(hex::encode(random))
}

fn hash(key: &str) -> String {
    hex::encode(Sha256::digest(key))
}
