//! Brings a database to this guard's version. A released migration never changes.

use anyhow::ensure;

use super::{
    Backend, Store, StoreError, decisions::move_old_decisions, file::WRITE_AHEAD, session::Session,
    sql::Sql,
};

const MIGRATIONS: [&[Script]; 8] = [
    &[Script::Both(include_str!("migrations/1-records.sql"))],
    &[Script::Both(include_str!("migrations/2-alerts.sql"))],
    &[
        // First, as a running replica locks it first. Its payments queue behind this wait.
        Script::Postgres(
            "SET LOCAL lock_timeout = '3s'; LOCK decisions IN SHARE ROW EXCLUSIVE MODE",
        ),
        Script::Both(include_str!("migrations/3-log.sql")),
        Script::Sqlite(include_str!("migrations/3-log.sqlite.sql")),
        Script::Postgres(include_str!("migrations/3-log.postgres.sql")),
    ],
    &[Script::Both(include_str!("migrations/4-controls.sql"))],
    &[Script::Both(include_str!("migrations/5-deposits.sql"))],
    &[Script::Both(include_str!("migrations/6-lists.sql"))],
    &[Script::Both(include_str!("migrations/7-access.sql"))],
    &[
        // An older guard's commits share this lock, so none is under way while their tables change.
        Script::Postgres("SELECT pg_advisory_xact_lock(x'68675f73636f7065'::BIGINT)"),
        Script::Both(include_str!("migrations/8-rescans.sql")),
        Script::Both(include_str!("migrations/8-repeats.sql")),
        Script::Both(include_str!("migrations/8-history.sql")),
        Script::Both(include_str!("migrations/8-exchanges.sql")),
        Script::GiveVotesTheirVoters,
        Script::Both(include_str!("migrations/8-log.sql")),
        Script::Postgres(
            "ALTER TABLE decisions ALTER details SET STORAGE EXTERNAL, \
             SET (toast_tuple_target = 8160)",
        ),
        Script::Sqlite("DROP TRIGGER note_gaps"),
        Script::MoveDecisions,
        Script::Both(include_str!("migrations/8-moved.sql")),
        Script::Both(include_str!("migrations/8-freezes.sql")),
        Script::Both(include_str!("migrations/8-deposit-changes.sql")),
        Script::IndexMemos,
        Script::Postgres("DROP FUNCTION refuse_overtaken, note_gaps, unhex; ANALYZE decisions"),
    ],
];

/// Any number, as long as every guard takes the same.
const MIGRATION_LOCK: i64 = 0x6867_5f6d_6967_7261;

/// A part of a migration, by the databases that run it.
enum Script {
    Both(&'static str),
    Sqlite(&'static str),
    Postgres(&'static str),
    GiveVotesTheirVoters,
    MoveDecisions,
    IndexMemos,
}

/// What opening a database may do to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Allowed {
    Nothing,
    Migrate,
    Create,
    /// As `Migrate`, even if the file is a backup.
    Restore,
}

impl Store {
    pub(super) async fn migrate(&self, may: Allowed) -> anyhow::Result<()> {
        // Before any write, so that a newer guard's data stays untouched.
        let version = self.read().await?.version().await?;
        ensure!(version > 0 || may == Allowed::Create, "no guard has used this database");
        ensure!(
            version == MIGRATIONS.len() || may != Allowed::Nothing,
            "it is of version {version}, and an older guard may be using it. \
             Upgrade that guard first, or give --data-dir to migrate the store now"
        );
        if self.backend == Backend::Sqlite {
            self.read().await?.script(WRITE_AHEAD).await?;
        }
        if version == MIGRATIONS.len() {
            return Ok(());
        }
        let mut session = self.write().await?.patient();
        session.lock(vec![MIGRATION_LOCK]);
        session
            .script("CREATE TABLE IF NOT EXISTS schema_versions (version BIGINT NOT NULL)")
            .await?;
        // Again, since a replica that started at the same time may have held the lock first.
        let done = session.version().await?;
        for (version, migration) in (1_i64..).zip(MIGRATIONS).skip(done) {
            for script in migration {
                script.run(&mut session).await?;
            }
            let note = Sql::new("INSERT INTO schema_versions (version) VALUES (?)");
            session.run(note.bind(version)).await?;
            tracing::info!(version, "migrated {self}");
        }
        Ok(session.commit().await?)
    }
}

impl Session {
    async fn version(&mut self) -> anyhow::Result<usize> {
        let has_table = Sql::new(match self.backend {
            Backend::Sqlite => "SELECT COUNT(*) FROM sqlite_master WHERE name = 'schema_versions'",
            Backend::Postgres => {
                "SELECT COUNT(*) FROM pg_tables \
                 WHERE tablename = 'schema_versions' AND schemaname = ANY (current_schemas(false))"
            }
        });
        if self.number(has_table).await? == 0 {
            return Ok(0);
        }
        let version = self.number(Sql::new("SELECT MAX(version) FROM schema_versions")).await?;
        let version = usize::try_from(version)?;
        let known = MIGRATIONS.len();
        ensure!(
            version <= known,
            "it is of version {version}, written by a newer horizon-guard, and this one reads up \
             to version {known}. Nothing was changed; upgrade horizon-guard"
        );
        Ok(version)
    }
}

impl Script {
    async fn run(&self, session: &mut Session) -> Result<(), StoreError> {
        match (self, session.backend) {
            (Self::Both(text) | Self::Sqlite(text), Backend::Sqlite) => {
                // Only this spelling makes the key the row's own id.
                let text = text.replace("BIGINT PRIMARY KEY", "INTEGER PRIMARY KEY");
                session.script(&text.replace("BYTEA", "BLOB")).await
            }
            (Self::Both(text) | Self::Postgres(text), Backend::Postgres) => {
                session.script(&text.replace(" WITHOUT ROWID", "")).await
            }
            (Self::Sqlite(_), Backend::Postgres) | (Self::Postgres(_), Backend::Sqlite) => Ok(()),
            (Self::GiveVotesTheirVoters, _) => session.give_votes_their_voters().await,
            (Self::MoveDecisions, _) => move_old_decisions(session).await,
            (Self::IndexMemos, _) => session.index_old_memos().await,
        }
    }
}
