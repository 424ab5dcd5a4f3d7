//! Asks a service about addresses: cached, shared between askers, and in batches.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use futures_util::{StreamExt, stream};
use moka::future::Cache;
use tokio::{
    sync::{Mutex, mpsc, oneshot},
    time::{Instant, sleep, sleep_until, timeout_at},
};

use super::{
    client::{BATCH_SIZE, ServiceClient},
    pacer::Priority,
};
use crate::{
    directory::{Entry, PATIENCE, Unavailable, fetch::FetchError, index::Index},
    support::metrics::CacheCounters,
    transaction::Address,
};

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
pub(in crate::directory) type LookedUp = Option<Arc<Entry>>;

/// Dropping `reply` says that there is no answer.
struct Question {
    address: Address,
    reply: oneshot::Sender<LookedUp>,
}

/// Look-ups of single addresses at one directory service.
pub(super) struct Lookups {
    client: Arc<ServiceClient>,
    screening: Lane,
    /// For strangers' queries. A payment may use their answers, but never waits for one.
    browsing: Lane,
    counters: CacheCounters,
}

/// The cache and the queue for look-ups of one priority.
struct Lane {
    cache: Cache<Address, LookedUp>,
    queue: mpsc::Sender<Question>,
    /// Askers who would fill their share take turns, so that many crowd out no more than one.
    turn: Mutex<()>,
}

impl Lookups {
    /// Spawns the batching tasks, which end when `Self` is dropped.
    pub(super) fn start(
        client: &Arc<ServiceClient>,
        lifetime: Duration,
        counters: CacheCounters,
    ) -> Self {
        let [screening, browsing] = [Priority::Screening, Priority::Browse].map(|priority| {
            let (queue, questions) = mpsc::channel(QUEUE_SIZE);
            tokio::spawn(batch(Arc::clone(client), questions, priority));
            Lane {
                cache: Cache::builder().max_capacity(CACHE_SIZE).time_to_live(lifetime).build(),
                queue,
                turn: Mutex::default(),
            }
        });
        Self { client: Arc::clone(client), screening, browsing, counters }
    }

    pub(super) fn forget_all(&self) {
        self.screening.cache.invalidate_all();
        self.browsing.cache.invalidate_all();
    }

    /// Leaves out the addresses that got no answer by `deadline`.
    pub(super) async fn get_all(
        &self,
        addresses: &HashSet<Address>,
        priority: Priority,
        deadline: Instant,
    ) -> HashMap<Address, LookedUp> {
        let mut answers = HashMap::new();
        let mut misses = Vec::new();
        for &address in addresses {
            match self.cached(address).await {
                Some(answer) => answers.extend([(address, answer)]),
                None => misses.push(address),
            }
        }
        self.counters.hits.inc_by(answers.len() as u64);
        self.counters.misses.inc_by(misses.len() as u64);

        let lane = if priority == Priority::Browse { &self.browsing } else { &self.screening };
        let mut _turn = None;
        if misses.len() > QUEUED_PER_ASKER {
            let Ok(turn) = timeout_at(deadline, lane.turn.lock()).await else { return answers };
            _turn = Some(turn);
        }
        // moka runs one `ask` for all in a lane who want an address, and caches no error.
        let asked = stream::iter(misses).map(|address| async move {
            let answer = lane.cache.try_get_with(address, self.ask(address, lane)).await;
            Some((address, answer.ok()?))
        });
        let in_time = asked.buffer_unordered(QUEUED_PER_ASKER).take_until(sleep_until(deadline));
        answers.extend(in_time.collect::<Vec<_>>().await.into_iter().flatten());
        answers
    }

    async fn cached(&self, address: Address) -> Option<LookedUp> {
        match self.screening.cache.get(&address).await {
            None => self.browsing.cache.get(&address).await,
            answer => answer,
        }
    }

    async fn ask(&self, address: Address, lane: &Lane) -> Result<LookedUp, Unavailable> {
        if self.client.pacer.wait() >= PATIENCE {
            return Err(Unavailable);
        }
        let (reply, answer) = oneshot::channel();
        lane.queue.try_send(Question { address, reply }).map_err(|_| Unavailable)?;
        answer.await.map_err(|_| Unavailable)
    }
}

/// Fills each turn with whatever is waiting, from however many transactions.
async fn batch(
    client: Arc<ServiceClient>,
    mut questions: mpsc::Receiver<Question>,
    priority: Priority,
) {
    while let Some(first) = questions.recv().await {
        if first.reply.is_closed() {
            continue;
        }
        sleep(LINGER).await;
        client.pacer.turn(priority).await;
        let waiting = std::iter::from_fn(|| questions.try_recv().ok());
        let wanted = [first].into_iter().chain(waiting).filter(|q| !q.reply.is_closed());
        tokio::spawn(answer(Arc::clone(&client), wanted.take(BATCH_SIZE).collect(), priority));
    }
}

/// The first request's turn has been taken.
async fn answer(client: Arc<ServiceClient>, mut questions: Vec<Question>, priority: Priority) {
    let mut failures = 0;
    while !questions.is_empty() {
        match request(&client, questions.iter().map(|q| q.address).collect(), priority).await {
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
            client.pacer.turn(priority).await;
            questions.retain(|question| !question.reply.is_closed());
        }
    }
}

async fn request(
    client: &ServiceClient,
    addresses: Vec<Address>,
    priority: Priority,
) -> Result<Index, FetchError> {
    let found = client.look_up(addresses, priority).await?;
    if !client.has_entries() {
        client.probe(priority).await?;
    }
    Ok(found)
}
