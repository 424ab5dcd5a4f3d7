use super::{
    merge::{LARGE, LARGE_FAN_IN, small_group},
    runs::Run,
    *,
};
use crate::{
    policy::Decision,
    store::{Location, Store},
    transaction::{Address, TransactionHash},
};

fn key(number: u8) -> IndexKey {
    IndexKey::of_hash(TransactionHash([number; 32]), false)
}

async fn run_count(store: &Store) -> i64 {
    store.read().await.unwrap().number(Sql::new("SELECT COUNT(*) FROM index_runs")).await.unwrap()
}

/// Its one record keeps the entries from `first` on alive.
async fn store_from(first: i64) -> (Store, tempfile::TempDir) {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::open(Location::in_dir(dir.path())).await.unwrap();
    let record = Sql::new(
        "INSERT INTO decisions \
            (id, made_at, decision, previously_forwarded, inner_hash, outer_hash, size, details) \
            VALUES (?, 0, '', 0, '', NULL, 0, '')",
    );
    store.change(record.bind(first)).await.unwrap();
    (store, dir)
}

async fn agrees_with_a_scan(store: &Store, all: &[(u8, i64)], random: &mut fastrand::Rng) {
    let mut session = store.read().await.unwrap();
    for _ in 0..150 {
        let sought = Vec::from_iter((0..random.u8(1..4)).map(|_| random.u8(..12)));
        let span = match random.bool() {
            true => Span::ALL,
            false => Span { start: Id(random.i64(-9..4000)), end: Id(random.i64(-9..9000)) },
        };
        let page = Page {
            cursor: random.bool().then(|| Id(random.i64(-9..9000))),
            order: if random.bool() { Order::Asc } else { Order::Desc },
            limit: [1, 10, 600, usize::MAX][random.usize(..4)],
        };
        let matches = all.iter().filter(|(key, _)| sought.contains(key)).map(|(_, id)| Id(*id));
        let mut expected = Vec::from_iter(matches.filter(|id| page.narrow(span).contains(*id)));
        expected.sort_by(|one, other| page.compare(*one, *other));
        expected.dedup();
        expected.truncate(page.limit);
        let keys = Vec::from_iter(sought.iter().copied().map(key));
        let found = find(&mut session, &keys, span, page).await.unwrap();
        assert_eq!(found, expected, "{sought:?} {span:?} {page:?}");
    }
}

#[tokio::test]
async fn a_search_finds_what_a_scan_would_before_and_after_merging() {
    let (store, _dir) = store_from(0).await;
    let mut random = fastrand::Rng::with_seed(1);
    let mut all = Vec::new();
    let mut session = store.write().await.unwrap();
    for run in 0..80 {
        // Runs overlap in time, as those of several replicas do. Low keys are common.
        let size = [1, 20, BLOCK, 2 * BLOCK, 700][random.usize(..5)];
        let draw = |_| (random.u8(..11).min(random.u8(..11)), run * 100 + random.i64(0..900));
        let entries = Vec::from_iter((0..size).map(draw));
        runs::add_as(
            &mut session,
            Id::new(),
            entries.iter().map(|(n, id)| key(*n).entry(Id(*id))).collect(),
        );
        all.extend(entries);
    }
    session.commit().await.unwrap();
    agrees_with_a_scan(&store, &all, &mut random).await;

    while merge_runs(&store).await.unwrap() {}
    assert!(run_count(&store).await < 32);
    agrees_with_a_scan(&store, &all, &mut random).await;
}

#[tokio::test]
async fn a_merge_of_large_runs_is_whole_after_each_step() {
    const EACH: i64 = 40_000;
    let (store, _dir) = store_from(100).await;
    let key_of = |id: i64| key((id % 7 * (id % 31)) as u8);
    let mut session = store.write().await.unwrap();
    for run in 0..LARGE_FAN_IN as i64 {
        let ids = run * EACH..(run + 1) * EACH;
        runs::add_as(&mut session, Id::new(), ids.map(|id| key_of(id).entry(Id(id))).collect());
    }
    session.queue(Sql::new("UPDATE index_runs SET size = ?").bind(LARGE));
    session.commit().await.unwrap();

    let keys = [key(0), key(30), key(180)];
    let mut steps = 0;
    let alive = Span { start: Id(100), end: Id(EACH * LARGE_FAN_IN as i64) };
    let expected = (alive.start.0..alive.end.0).filter(|id| keys.contains(&key_of(*id))).map(Id);
    let expected = Vec::from_iter(expected);
    while merge_runs(&store).await.unwrap() {
        let mut session = store.read().await.unwrap();
        assert!(find(&mut session, &keys, alive, Page::ALL).await.unwrap() == expected);
        steps += 1;
    }
    assert!(steps > 2 && run_count(&store).await == 1);
    let stored = Sql::new("SELECT SUM(LENGTH(entries)) / 16 FROM index_blocks");
    assert_eq!(store.read().await.unwrap().number(stored).await.unwrap(), alive.end.0 - 100);

    store.change(Sql::new("DELETE FROM decisions")).await.unwrap();
    while merge_runs(&store).await.unwrap() {}
    let left = "SELECT (SELECT COUNT(*) FROM index_runs) + (SELECT COUNT(*) FROM index_blocks)";
    assert_eq!(store.read().await.unwrap().number(Sql::new(left)).await.unwrap(), 0);
}

#[tokio::test]
async fn the_start_of_a_hash_finds_its_keys_across_blocks_and_runs() {
    let (store, _dir) = store_from(0).await;
    let hash = |first, second| {
        let mut bytes = [9; 32];
        (bytes[0], bytes[1]) = (first, second);
        TransactionHash(bytes)
    };
    let mut session = store.write().await.unwrap();
    for run in 0..3 {
        let hashes = (0..8).flat_map(|first| (run..=255).step_by(3).map(move |n| hash(first, n)));
        let keys = hashes.map(|hash| IndexKey::of_hash(hash, run == 1));
        let entries = keys.flat_map(|key| (0..5).map(move |id| key.entry(Id(id))));
        let words = (0..2000).map(|n| IndexKey::of_word(&n.to_string()).entry(Id(n)));
        runs::add_as(&mut session, Id::new(), entries.chain(words).collect());
    }
    session.commit().await.unwrap();
    let session = &mut store.read().await.unwrap();
    let expected = Vec::from_iter((0..=255).map(|n| IndexKey::of_hash(hash(5, n), n % 3 == 1)));
    assert_eq!(hashes_between(session, [hash(5, 0), hash(5, 255)]).await.unwrap(), Some(expected));
    assert_eq!(hashes_between(session, [hash(9, 0), hash(9, 9)]).await.unwrap(), Some(Vec::new()));
    assert_eq!(hashes_between(session, [hash(0, 0), hash(255, 0)]).await.unwrap(), None);
}

#[test]
fn a_group_is_of_one_order_of_size_and_stops_once_it_is_full() {
    let group = |sizes: &[usize]| {
        let runs = (0..).map(Id).zip(sizes.iter().copied());
        let runs =
            runs.map(|(id, size)| Run { id, size, oldest: id, newest: id, merging_into: None });
        Vec::from_iter(small_group(runs.collect(), Id(0)).iter().flatten().map(|run| run.id.0))
    };
    assert_eq!(group(&[[3; 15], [300; 15]].concat()), [0; 0]);
    assert_eq!(group(&[[300; 16], [3; 16]].concat()), Vec::from_iter(16..32));
    assert_eq!(group(&[100_000; 9]), [0, 1, 2]);
}

#[test]
fn the_stored_bytes_of_an_entry_never_change() {
    let stored = |key: IndexKey| hex::encode(IndexEntry::pack(&[key.entry(Id(258))]));
    let hash = TransactionHash([7; 32]);
    assert_eq!(stored(IndexKey::of_hash(hash, false)), "07070707070707000000000000000102");
    assert_eq!(stored(IndexKey::of_hash(hash, true)), "07070707070707010000000000000102");
    assert_eq!(stored(IndexKey::of_word("abc")), "ba7816bf8f01cf060000000000000102");
    for (decision, class) in Decision::ALL.into_iter().zip(2..) {
        let key = IndexKey::of_address(&Address::Account([0; 32]), decision);
        assert_eq!(stored(key), format!("66687aadf862bd0{class}0000000000000102"));
    }
}
