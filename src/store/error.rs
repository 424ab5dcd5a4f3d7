//! How the store fails, and whether trying again can help.

use crate::support::net::root_cause;

/// SQLite's `CORRUPT` and `NOTADB`. An extended code has the plain one in its lowest byte.
const SQLITE_DAMAGE: [u32; 2] = [11, 26];

/// PostgreSQL's `data_corrupted` and `index_corrupted`.
const POSTGRES_DAMAGE: [&str; 2] = ["XX001", "XX002"];

/// Why the store did not do what was asked.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum StoreError {
    /// The database is down, busy or full, so trying again may help. A write that timed out may
    /// have been committed all the same.
    #[error("{0}")]
    Unavailable(String),
    /// What is stored cannot be read, and will stay so until someone repairs it.
    #[error("{0}")]
    Damaged(String),
}

/// The outcome of any use of the store.
pub(crate) type Result<T> = std::result::Result<T, StoreError>;

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        let cause = root_cause(&error);
        match error {
            sqlx::Error::PoolTimedOut => {
                Self::Unavailable(format!("no connection within {:?}", super::TIMEOUT))
            }
            sqlx::Error::ColumnDecode { .. } => Self::Damaged(cause),
            sqlx::Error::Database(error) if is_damage(&*error) => Self::Damaged(cause),
            _ => Self::Unavailable(cause),
        }
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(format!("a stored document is damaged: {error}"))
    }
}

fn is_damage(error: &dyn sqlx::error::DatabaseError) -> bool {
    let code = error.code().unwrap_or_default();
    match error.try_downcast_ref::<sqlx::sqlite::SqliteError>() {
        Some(_) => code.parse().is_ok_and(|code: u32| SQLITE_DAMAGE.contains(&(code & 0xff))),
        None => POSTGRES_DAMAGE.contains(&&*code),
    }
}
