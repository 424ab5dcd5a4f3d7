//! Asks a service about addresses: cached, shared between askers, and in batches.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use moka::future::Cache;
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, sleep, sleep_until},
};

use super::{
    client::{Client, Record},
    pacer::Priority,
};
use crate::{
    directory::{Entry, PATIENCE, Query, Unavailable, fetch::FetchError, index::Index},
    metrics::CacheCounters,
    transaction::Address,
};

/// SEP-37's limit.
const BATCH_SIZE: usize = 50;
/// SEP-37's default page size, which a service that ignores `limit` would cut an answer to.
const SMALLEST_PAGE: usize = 10;
const CACHE_SIZE: u64 = 100_000;
const QUEUE_SIZE: usize = 10_000;
/// One transaction's share of the queue, so that a huge one cannot crowd out the rest.
const QUEUED_PER_ASKER: usize = 4 * BATCH_SIZE;
/// Lets the rest of a transaction's addresses join the first.
const LINGER: Duration = Duration::from_millis(3);
const ATTEMPTS: u32 = 3;

/// `None` is "not listed".
type Answer = Option<Arc<Entry>>;

/// Dropping `reply` says that there is no answer.
struct Question {
    address: Address,
    reply: oneshot::Sender<Answer>,
}

pub(super) struct Lookups {
    client: Arc<Client>,
    cache: Cache<Address, Answer>,
    queue: mpsc::Sender<Question>,
    counters: CacheCounters,
}

impl Lookups {
    /// Spawns the batching task, which ends when `Self` is dropped.
    pub(super) fn start(client: &Arc<Client>, lifetime: Duration, counters: CacheCounters) -> Self {
        let (queue, questions) = mpsc::channel(QUEUE_SIZE);
        tokio::spawn(batch(Arc::clone(client), questions));
        let cache = Cache::builder().max_capacity(CACHE_SIZE).time_to_live(lifetime).build();
        Self { client: Arc::clone(client), cache, queue, counters }
    }

    /// Leaves out the addresses that got no answer by `deadline`.
    pub(super) async fn get_all(
        &self,
        addresses: &HashSet<Address>,
        deadline: Instant,
    ) -> Vec<(Address, Answer)> {
        let (mut answers, mut misses) = (Vec::new(), Vec::new());
        for &address in addresses {
            match self.cache.get(&address).await {
                Some(answer) => answers.push((address, answer)),
                None => misses.push(address),
            }
        }
        self.counters.hits.inc_by(answers.len() as u64);
        self.counters.misses.inc_by(misses.len() as u64);

        // moka runs one `ask` for all who want an address, and caches no error.
        let asked = stream::iter(misses).map(|address| async move {
            Some((address, self.cache.try_get_with(address, self.ask(address)).await.ok()?))
        });
        let in_time = asked.buffer_unordered(QUEUED_PER_ASKER).take_until(sleep_until(deadline));
        answers.extend(in_time.collect::<Vec<_>>().await.into_iter().flatten());
        answers
    }

    async fn ask(&self, address: Address) -> Result<Answer, Unavailable> {
        if self.client.pacer.wait() >= PATIENCE {
            return Err(Unavailable);
        }
        let (reply, answer) = oneshot::channel();
        self.queue.try_send(Question { address, reply }).map_err(|_| Unavailable)?;
        answer.await.map_err(|_| Unavailable)
    }
}

/// Fills each turn with whatever is waiting, from however many transactions.
async fn batch(client: Arc<Client>, mut questions: mpsc::Receiver<Question>) {
    while let Some(first) = questions.recv().await {
        if first.reply.is_closed() {
            continue;
        }
        sleep(LINGER).await;
        client.pacer.turn(Priority::Lookup).await;
        let waiting = std::iter::from_fn(|| questions.try_recv().ok());
        let wanted = [first].into_iter().chain(waiting).filter(|q| !q.reply.is_closed());
        tokio::spawn(answer(Arc::clone(&client), wanted.take(BATCH_SIZE).collect()));
    }
}

/// The first request's turn has been taken.
async fn answer(client: Arc<Client>, mut questions: Vec<Question>) {
    let mut failures = 0;
    while !questions.is_empty() {
        match request(&client, questions.iter().map(|q| q.address).collect()).await {
            Ok(found) => {
                let maybe_cut = found.entries().len() >= SMALLEST_PAGE;
                let settled = |q: &mut Question| !maybe_cut || found.get(&q.address).is_some();
                for Question { address, reply } in questions.extract_if(.., settled) {
                    // An asker who has left needs no answer.
                    reply.send(found.get(&address).cloned()).ok();
                }
            }
            Err(error) if error.is_transient() && failures + 1 < ATTEMPTS => failures += 1,
            Err(error) => return tracing::warn!("cannot look up addresses in {client}: {error}"),
        }
        if !questions.is_empty() {
            client.pacer.turn(Priority::Lookup).await;
            questions.retain(|question| !question.reply.is_closed());
        }
    }
}

async fn request(client: &Client, addresses: Vec<Address>) -> Result<Index, FetchError> {
    let query = Query { addresses, ..Query::first(BATCH_SIZE) };
    let records = client.records(&query.to_query_string(), Priority::Lookup).await?;
    let asked =
        |record: Record| record.into_entry().filter(|e| query.addresses.contains(&e.address));
    let found = records.into_iter().map(asked).collect::<Option<Index>>();
    let found = found.ok_or(FetchError::Unusable("it ignores the address[] filter"))?;
    if !client.has_entries() {
        client.probe(Priority::Lookup).await?;
    }
    Ok(found)
}
