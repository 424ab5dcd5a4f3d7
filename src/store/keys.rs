//! API keys. Each is random and long, so its plain SHA-256 is safe to store.

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::{Result, Store, StoreError, row::Row, sql::Sql};

const PREFIX: &str = "hg_";
const RANDOM_BYTES: usize = 32;

/// All that is kept of an API key.
pub(crate) struct ApiKey {
    pub(crate) hash: String,
    pub(crate) name: String,
    pub(crate) is_admin: bool,
    pub(crate) created_at: Timestamp,
    pub(crate) revoked_at: Option<Timestamp>,
}

impl Store {
    /// Gives the key, which is not kept. `None` if a live key has that name.
    pub(crate) async fn create_key(&self, name: &str, is_admin: bool) -> Result<Option<String>> {
        let mut random = [0; RANDOM_BYTES];
        aws_lc_rs::rand::fill(&mut random)
            .map_err(|_| StoreError::Unavailable("the system gives no random numbers".into()))?;
        let key = format!("{PREFIX}{}", hex::encode(random));
        let insert =
            Sql::new("INSERT INTO api_keys VALUES (?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING");
        let insert = insert.bind(hash(&key)).bind(name).bind(is_admin).bind(Timestamp::now());
        Ok((self.change(insert).await? == 1).then_some(key))
    }

    pub(crate) async fn keys(&self) -> Result<Vec<ApiKey>> {
        let select = Sql::new("SELECT * FROM api_keys ORDER BY created_at");
        self.read().await?.all(select, ApiKey::read).await
    }

    /// Its alerts and their undelivered events go with it. Says whether a live key had that name.
    pub(crate) async fn revoke_key(&self, name: &str) -> Result<bool> {
        let update = "UPDATE api_keys SET revoked_at = ? WHERE name = ? AND revoked_at IS NULL";
        let mut session = self.write().await?;
        let revoked = session.run(Sql::new(update).bind(Timestamp::now()).bind(name)).await?;
        for orphans in [
            "DELETE FROM alerts WHERE key_hash IN (SELECT hash FROM api_keys WHERE revoked_at > 0)",
            "DELETE FROM outbox WHERE alert_id NOT IN (SELECT id FROM alerts)",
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
        let select = Sql::new("SELECT * FROM api_keys WHERE hash = ? AND revoked_at IS NULL");
        Ok(self.read().await?.all(select.bind(hash(key)), ApiKey::read).await?.pop())
    }
}

impl ApiKey {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            hash: row.get("hash")?,
            name: row.get("name")?,
            is_admin: row.get("is_admin")?,
            created_at: row.get("created_at")?,
            revoked_at: row.get("revoked_at")?,
        })
    }
}

fn hash(key: &str) -> String {
    hex::encode(Sha256::digest(key))
}
