//! An admin's word that a rejected deposit may be credited after all.

use jiff::Timestamp;

use super::{
    changes::announce,
    deposit::{Deposit, Released},
    search::Deposits,
};
use crate::{
    controls::notify,
    policy::Decision,
    store::{Action, Author, StoreError},
};

/// Why a deposit stays as it is.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ReleaseError {
    #[error("no deposit has this id")]
    Unknown,
    #[error("the deposit is not rejected")]
    NotRejected,
    #[error("the deposit has changed in the meantime")]
    Overtaken,
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Deposits {
    /// `seen` is the revision that the admin has looked at. The findings stay as they are, so that
    /// the look-back takes none of them for new.
    pub(crate) async fn release(
        &self,
        id: &str,
        seen: Option<u32>,
        author: Author,
    ) -> Result<Deposit, ReleaseError> {
        let mut deposit = self.get(id).await?.ok_or(ReleaseError::Unknown)?;
        if !deposit.decision.stops_transaction() {
            return Err(ReleaseError::NotRejected);
        }
        if seen.is_some_and(|seen| seen != deposit.revision) {
            return Err(ReleaseError::Overtaken);
        }
        let time = Timestamp::now();
        let Author { by, reason } = &author;
        deposit.decision = Decision::Annotate;
        deposit.release = Some(Released { by: by.clone(), reason: reason.clone(), time });

        let mut session = self.store.write().await?;
        if !deposit.update(&mut session).await? {
            session.commit().await?;
            return Err(ReleaseError::Overtaken);
        }
        announce(&[&deposit], &mut session).await?;
        let what = deposit.movement.sentence();
        let text = format!("{by} released a rejected deposit.{} {what}", author.reason_sentence());
        notify(&mut session, "deposit.released", &deposit, &text, time)?;
        session.audit(Action::Release { deposit: id, message: &what }, &author).await?;
        session.commit().await?;
        tracing::info!(id, by, "the operator released a deposit");
        Ok(deposit)
    }
}
