//! API keys: who has one, what it may do, and when it was last used.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{Action, Author, KeyRole, Principal, PrincipalId, Result, Row, Secret, Sql, Store};

/// What is chosen when a key is made.
pub(crate) struct KeyTerms {
    pub(crate) role: KeyRole,
    /// The name of the `--client-policy` for its submissions.
    pub(crate) policy: Option<String>,
    pub(crate) expires_at: Option<Timestamp>,
}

/// All that is kept of an API key.
pub(crate) struct ApiKey {
    pub(crate) hash: String,
    pub(crate) id: PrincipalId,
    pub(crate) name: String,
    pub(crate) terms: KeyTerms,
    pub(crate) created_at: Timestamp,
    pub(crate) revoked_at: Option<Timestamp>,
    pub(crate) used_at: Option<Timestamp>,
}

impl Store {
    /// Gives the key, which is not kept. `None` if a key that is not revoked has that name.
    pub(crate) async fn create_key(
        &self,
        name: &str,
        terms: &KeyTerms,
        author: &Author,
    ) -> Result<Option<String>> {
        let (secret, key) = Secret::generate()?;
        let mut session = self.write_log().await?;
        let namesakes = Sql::new("SELECT COUNT(*) FROM keys WHERE name = ? AND revoked_at IS NULL");
        if session.number(namesakes.bind(name)).await? > 0 {
            return Ok(None);
        }
        let change = session.audit(terms.action(name, false), author).await?;
        let insert = Sql::new(
            "INSERT INTO keys (hash, principal, name, role, policy, created_at, expires_at) \
             VALUES (?, ?, ?, ?, ?, ?, ?)",
        )
        .bind(secret.hash)
        .bind(&PrincipalId::of_key(change))
        .bind(name)
        .bind(<&str>::from(terms.role))
        .bind(terms.policy.as_deref())
        .bind(Timestamp::now())
        .bind(terms.expires_at);
        session.queue(insert);
        session.commit().await?;
        Ok(Some(key))
    }

    /// Its alerts and their undelivered events go with it. Says whether a live key had that name.
    pub(crate) async fn revoke_key(&self, name: &str, author: &Author) -> Result<bool> {
        let update = Sql::new("UPDATE keys SET revoked_at = ?").bind(Timestamp::now());
        let update = update.push("WHERE name = ? AND revoked_at IS NULL RETURNING *").bind(name);
        let mut session = self.write_log().await?;
        let Some(key) = session.all(update, ApiKey::read).await?.pop() else { return Ok(false) };
        session.queue(Sql::new(
            "DELETE FROM alerts WHERE owner IN (SELECT principal FROM keys WHERE revoked_at > 0)",
        ));
        session.queue(Sql::new(
            "DELETE FROM outbox \
             WHERE alert_id NOT IN (SELECT id FROM alerts UNION ALL SELECT id FROM receivers)",
        ));
        session.audit(key.terms.action(name, true), author).await?;
        session.commit().await?;
        Ok(true)
    }

    /// Live or not.
    pub(crate) async fn key(&self, secret: &Secret) -> Result<Option<ApiKey>> {
        let select = Sql::new("SELECT * FROM keys WHERE hash = ?").bind(secret.hash.as_str());
        Ok(self.read().await?.all(select, ApiKey::read).await?.pop())
    }

    /// Oldest first. A damaged one does not keep the others from being read.
    pub(crate) async fn keys(&self) -> Result<Vec<Result<ApiKey>>> {
        let select = Sql::new("SELECT * FROM keys ORDER BY created_at");
        Ok(self.follow().await?.rows(select).await?.iter().map(ApiKey::read).collect())
    }

    /// By the keys' hashes. They are in order, so that two replicas cannot deadlock.
    pub(crate) async fn note_key_uses(&self, uses: &BTreeMap<String, Timestamp>) -> Result<()> {
        let mut session = self.write().await?;
        for (hash, time) in uses {
            let update = "UPDATE keys SET used_at = ? WHERE hash = ? AND COALESCE(used_at, 0) < ?";
            session.queue(Sql::new(update).bind(*time).bind(hash.as_str()).bind(*time));
        }
        session.commit().await
    }
}

impl KeyTerms {
    fn action<'a>(&'a self, name: &'a str, withdrawn: bool) -> Action<'a> {
        let policy = self.policy.as_deref();
        Action::Key { name, role: self.role, policy, expires_at: self.expires_at, withdrawn }
    }
}

impl ApiKey {
    /// Whom it signs in.
    pub(crate) fn principal(&self) -> Principal {
        Principal { id: self.id.clone(), name: self.name.clone(), role: self.terms.role }
    }

    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            hash: row.get("hash")?,
            id: row.get("principal")?,
            name: row.get("name")?,
            terms: KeyTerms {
                role: row.parse("role")?,
                policy: row.get("policy")?,
                expires_at: row.get("expires_at")?,
            },
            created_at: row.get("created_at")?,
            revoked_at: row.get("revoked_at")?,
            used_at: row.get("used_at")?,
        })
    }
}
