use super::{
    merge::{Run, next_group},
    *,
};
use crate::{
    policy::Decision,
    store::{Location, Store},
    transaction::{Address, TransactionHash},
};

fn key(number: u8) -> Key {
    Key::of_hash(TransactionHash([number; 32]), false)
}

async fn run_count(store: &Store) -> i64 {
    store.read().await.unwrap().number(Sql::new("SELECT COUNT(*) FROM index_runs")).await.unwrap()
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
    let dir = tempfile::tempdir().unwrap();
    let store = Store::open(Location::in_dir(dir.path())).await.unwrap();
    let (mut random, mut all) = (fastrand::Rng::with_seed(1), Vec::new());
    let mut session = store.write().await.unwrap();
    for run in 0..80 {
        // Runs overlap in time, as those of several replicas do. Low keys are common.
        let size = [1, 20, BLOCK, 2 * BLOCK, 700][random.usize(..5)];
        let draw = |_| (random.u8(..11).min(random.u8(..11)), run * 100 + random.i64(0..900));
        let entries = Vec::from_iter((0..size).map(draw));
        add_run(&mut session, entries.iter().map(|(n, id)| key(*n).entry(Id(*id))).collect());
        all.extend(entries);
    }
    session.commit().await.unwrap();
    agrees_with_a_scan(&store, &all, &mut random).await;

    while merge_runs(&store).await.unwrap() {}
    assert!(run_count(&store).await < 32);
    agrees_with_a_scan(&store, &all, &mut random).await;

    let mut session = store.write().await.unwrap();
    drop_runs_through(&mut session, Id(10_000)).await.unwrap();
    session.commit().await.unwrap();
    assert_eq!(run_count(&store).await, 0);
}

#[test]
fn a_group_is_of_one_order_of_size_and_stops_once_it_is_full() {
    let group = |sizes: &[usize]| {
        let runs = (0..).zip(sizes).map(|(id, size)| Run { id: Id(id), size: *size });
        Vec::from_iter(next_group(runs.collect()).into_iter().map(|id| id.0))
    };
    assert_eq!(group(&[[3; 15], [300; 15]].concat()), [0; 0]);
    assert_eq!(group(&[[300; 16], [3; 16]].concat()), Vec::from_iter(16..32));
    assert_eq!(group(&[100_000; 9]), [0, 1, 2]);
}

#[test]
fn the_stored_bytes_of_an_entry_never_change() {
    let stored = |key: Key| hex::encode(Entry::pack(&[key.entry(Id(258))]));
    let hash = TransactionHash([7; 32]);
    assert_eq!(stored(Key::of_hash(hash, false)), "07070707070707000000000000000102");
    assert_eq!(stored(Key::of_hash(hash, true)), "07070707070707010000000000000102");
    for (decision, class) in Decision::ALL.into_iter().zip(2..) {
        let key = Key::of_address(&Address::Account([0; 32]), decision);
        assert_eq!(stored(key), format!("66687aadf862bd0{class}0000000000000102"));
    }
}
