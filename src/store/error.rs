//! How the store fails, and whether trying again can help.

/// Why the store did not do what was asked.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum StoreError {
    /// The database is down, busy or full, so trying again may help. A write that timed out may
    /// have been committed all the same.
    #[error("{0}")]
    Unavailable(String),
    /// What is stored cannot be read, or a row cannot be written. Trying again does not help.
    #[error("{0}")]
    Damaged(String),
}

/// The outcome of any use of the store.
pub(crate) type Result<T> = std::result::Result<T, StoreError>;

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(format!("a stored document is damaged: {error}"))
    }
}
