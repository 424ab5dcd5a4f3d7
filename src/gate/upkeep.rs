//! What the gate does in the background, and whether it is ready.

use super::Gate;
use crate::upstream::Service;

impl Gate {
    /// Never returns.
    pub(crate) async fn upkeep(&self) {
        tokio::join!(
            self.controls.follow(),
            self.log.upkeep(),
            self.keep_counting(),
            self.keep_measuring(),
            self.follow_up(),
            self.check_cosigner(),
            self.log_payees_allowed()
        );
    }

    /// What would keep a clean transaction from being cleared now.
    pub(crate) fn obstacle(&self) -> Option<&'static str> {
        if self.upstreams.passphrase().is_none() {
            Some("no Horizon or RPC has yet said which network it serves")
        } else if !self.screener.is_ready() {
            Some("the directory cannot be consulted")
        } else if !self.log.is_ready() {
            Some("decisions cannot be recorded")
        } else if !self.is_counted() {
            Some("the decision log is being counted for a new limit")
        } else if self.awaits_the_ledgers_time() {
            Some("no Horizon or RPC has yet said when its newest ledger closed")
        } else {
            None
        }
    }

    async fn check_cosigner(&self) {
        if let Some((cosigner, ledger)) = self.cosigner.as_ref().zip(self.screener.ledger()) {
            Box::pin(cosigner.keep_checking(ledger)).await;
        }
    }

    async fn log_payees_allowed(&self) {
        if let Some(ledger) = self.screener.ledger().filter(|_| !self.upstreams.has(Service::Rpc)) {
            ledger.log_payees_allowed().await;
        }
    }
}
