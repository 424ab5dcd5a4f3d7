//! What would become of a submission, given what is used and approved. Nothing is counted.

use super::{gather::Screened, outcome::Unscreened, submission::judge_again};
use crate::{
    controls::{Commitments, CountedAccounts, Intent},
    store::Store,
};

impl Screened {
    /// Gives it the verdict that a commit would give it now.
    pub(crate) async fn preview(
        &mut self,
        store: &Store,
        scope: &CountedAccounts,
    ) -> Result<(), Unscreened> {
        let intent = Intent::new(&self.case, &self.verdict, false);
        if intent.needs_the_store() {
            let commitments = Commitments::read(store, &intent, scope).await?;
            if let Some(verdict) = judge_again(&self.case, &intent, &commitments)? {
                self.verdict = verdict;
            }
            self.verdict.approval =
                commitments.requests.waiting(&intent, &self.verdict).map(Box::new);
        }
        Ok(())
    }
}
