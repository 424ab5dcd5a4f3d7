//! A steady stream of honest payments.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::SeqCst},
};

use futures_util::future::join_all;

use super::{Guard, Site, Value, eventually, form, numbered, submitted};

/// Sixteen clients that submit distinct payments until told to stop.
#[derive(Default)]
pub(crate) struct Load {
    sequence: AtomicI64,
    passed: AtomicUsize,
    pub(crate) held_back: std::sync::Mutex<Vec<String>>,
    stop: AtomicBool,
}

impl Load {
    pub(crate) async fn during(&self, guards: &[&Guard], scenario: impl Future<Output = ()>) {
        let clients = guards.iter().cycle().take(16).map(async |guard| {
            while !self.stop.load(SeqCst) {
                let envelope = numbered(self.sequence.fetch_add(1, SeqCst));
                let request =
                    guard.request(http::Method::POST, "/transactions").body(form(&envelope));
                match request.send().await.map(|answer| answer.status().as_u16()) {
                    Ok(200) => drop(self.passed.fetch_add(1, SeqCst)),
                    Ok(503) => self.held_back.lock().unwrap().push(envelope),
                    Ok(status) => panic!("{status}"),
                    Err(_) => break,
                }
            }
        });
        let scenario = async {
            self.passes(100).await;
            scenario.await;
            self.stop.store(true, SeqCst);
        };
        tokio::join!(join_all(clients), scenario);
    }

    pub(crate) async fn passes(&self, more: usize) {
        let goal = self.passed.load(SeqCst) + more;
        eventually("payments pass", async || self.passed.load(SeqCst) >= goal).await;
    }

    pub(crate) async fn is_held_back(&self, guard: &Guard) {
        eventually("payments get 503", async || !self.held_back.lock().unwrap().is_empty()).await;
        eventually("it is unready", async || guard.admin("/readyz").await.status == 503).await;
    }

    /// Horizon got each payment at most once, none that was refused, and none that is not on record.
    pub(crate) async fn audit(&self, site: &Site, guard: &Guard) -> Vec<Value> {
        let records = site.records(guard, "/api/decisions?limit=200").await;
        let left = records.iter().filter(|record| record["outcome"] != "not_sent");
        let recorded: HashSet<_> =
            left.map(|record| record["envelope_xdr"].as_str().unwrap()).collect();
        let all = submitted(&site.horizon);
        let sent: HashSet<_> = all.iter().map(String::as_str).collect();
        assert_eq!(sent.len(), all.len());
        assert!(sent.len() >= 100);
        assert!(sent.is_subset(&recorded));
        assert!(self.held_back.lock().unwrap().iter().all(|envelope| !sent.contains(&**envelope)));
        records
    }
}
