//! API keys: who has one, what it may do, and when it was last used.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;
use strum::{Display, EnumString, IntoStaticStr};

use super::{Action, Author, Insert, Result, Secret, Store, row::Row, sql::Sql};

const KEYS: &str = "SELECT * FROM api_keys LEFT JOIN key_terms USING (hash) \
    LEFT JOIN key_policies USING (hash) LEFT JOIN key_uses USING (hash)";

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
    /// Submits, and uses the routes for trust scores and alerts
    Client,
    /// Reads the admin API and the console, and sees no signatures
    Viewer,
    /// Also votes on approvals, and freezes
    Approver,
    /// May do everything
    Admin,
}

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
    pub(crate) name: String,
    pub(crate) terms: KeyTerms,
    pub(crate) created_at: Timestamp,
    pub(crate) revoked_at: Option<Timestamp>,
    pub(crate) used_at: Option<Timestamp>,
}

/// Differs once a key has been made or revoked, even by a statement that was written by hand.
#[derive(PartialEq, Eq)]
pub(crate) struct KeysRevision([Option<i64>; 4]);

impl Store {
    /// Gives the key, which is not kept. `None` if a key that is not revoked has that name.
    pub(crate) async fn create_key(
        &self,
        name: &str,
        terms: &KeyTerms,
        author: &Author,
    ) -> Result<Option<String>> {
        let ((Secret { hash }, key), KeyTerms { role, policy, expires_at }) =
            (Secret::generate()?, terms);
        let insert = Sql::new(
            "INSERT INTO api_keys (hash, name, is_admin, created_at, revoked_at) \
            VALUES (?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING",
        );
        let insert = insert.bind(&*hash).bind(name).bind(*role == KeyRole::Admin);
        let mut session = self.write().await?;
        let is_new = session.run(insert.bind(Timestamp::now())).await? == 1;
        if is_new {
            let row = [hash.as_str().into(), <&str>::from(role).into(), (*expires_at).into()];
            session.insert(Insert::new("key_terms", ["hash", "role", "expires_at"], [row]));
            let row = policy.as_deref().map(|policy| [hash.as_str().into(), policy.into()]);
            session.insert(Insert::new("key_policies", ["hash", "policy"], row));
            session.audit(terms.action(name, false), author).await?;
        }
        session.commit().await?;
        Ok(is_new.then_some(key))
    }

    /// Its alerts and their undelivered events go with it. Says whether a live key had that name.
    pub(crate) async fn revoke_key(&self, name: &str, author: &Author) -> Result<bool> {
        let update = Sql::new("UPDATE api_keys SET revoked_at = ?").bind(Timestamp::now());
        let update = update.push("WHERE name = ? AND revoked_at IS NULL RETURNING hash").bind(name);
        let mut session = self.write().await?;
        let revoked: Option<String> = session.all(update, Row::first).await?.pop();
        for orphans in [
            "DELETE FROM alerts WHERE key_hash IN (SELECT hash FROM api_keys WHERE revoked_at > 0)",
            "DELETE FROM outbox \
             WHERE alert_id NOT IN (SELECT id FROM alerts UNION ALL SELECT id FROM receivers)",
        ] {
            session.run(Sql::new(orphans)).await?;
        }
        if let Some(hash) = &revoked {
            for key in session.all(by_hash(hash), ApiKey::read).await? {
                session.audit(key.terms.action(name, true), author).await?;
            }
        }
        session.commit().await?;
        Ok(revoked.is_some())
    }

    /// Live or not.
    pub(crate) async fn key(&self, secret: &Secret) -> Result<Option<ApiKey>> {
        Ok(self.read().await?.all(by_hash(&secret.hash), ApiKey::read).await?.pop())
    }

    /// Oldest first. A damaged one does not keep the others from being read.
    pub(crate) async fn keys(&self) -> Result<Vec<Result<ApiKey>>> {
        let rows = self.follow().await?.rows(Sql::new(KEYS).push("ORDER BY created_at")).await?;
        Ok(rows.iter().map(ApiKey::read).collect())
    }

    pub(crate) async fn keys_revision(&self) -> Result<Option<KeysRevision>> {
        let select = "SELECT COUNT(*) AS made, MAX(created_at) AS made_at, \
            COUNT(revoked_at) AS revoked, MAX(revoked_at) AS revoked_at FROM api_keys";
        let read = |row: &Row| {
            let [a, b, c, d] = ["made", "made_at", "revoked", "revoked_at"].map(|one| row.get(one));
            Ok(KeysRevision([a?, b?, c?, d?]))
        };
        Ok(self.follow().await?.all(Sql::new(select), read).await?.pop())
    }

    /// By the keys' hashes. They are in order, so that two replicas never wait for each other.
    pub(crate) async fn note_key_uses(&self, uses: &BTreeMap<String, Timestamp>) -> Result<()> {
        let rows = uses.iter().map(|(hash, time)| [hash.as_str().into(), (*time).into()]);
        let mut session = self.write().await?;
        session.insert(
            Insert::new("key_uses", ["hash", "used_at"], rows).or("ON CONFLICT (hash) DO UPDATE \
             SET used_at = excluded.used_at WHERE key_uses.used_at < excluded.used_at"),
        );
        session.commit().await
    }
}

fn by_hash(hash: &str) -> Sql {
    Sql::new(KEYS).push("WHERE hash = ?").bind(hash)
}

impl Sql {
    /// The condition that a row of `api_keys` is neither revoked nor expired.
    pub(super) fn key_is_live(self) -> Self {
        self.push("revoked_at IS NULL AND api_keys.hash NOT IN")
            .push("(SELECT hash FROM key_terms WHERE expires_at <= ?)")
            .bind(Timestamp::now())
    }
}

impl KeyTerms {
    fn action<'a>(&'a self, name: &'a str, withdrawn: bool) -> Action<'a> {
        let Self { role, policy, expires_at } = self;
        let (role, policy) = (role.into(), policy.as_deref());
        Action::Key { name, role, policy, expires_at: *expires_at, withdrawn }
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
            terms: KeyTerms {
                role,
                policy: row.get("policy")?,
                expires_at: row.get("expires_at")?,
            },
            created_at: row.get("created_at")?,
            revoked_at: row.get("revoked_at")?,
            used_at: row.get("used_at")?,
        })
    }
}
