//! Decoding and screening through the library, with directories of three sizes.
//!
//! `[ENVELOPES=FILE DIRECTORY=FILE] cargo bench --bench screening`

mod support;

use std::{env, time::Duration};

use criterion::{BenchmarkId, Criterion};
use horizon_guard::Guard;

fn main() -> anyhow::Result<()> {
    let mut envelopes = support::envelopes(env::var("ENVELOPES").ok().as_ref())?;
    let (runtime, scratch) =
        (tokio::runtime::Builder::new_current_thread().enable_all().build()?, tempfile::tempdir()?);
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(3))
        .configure_from_args();
    // Many of them in turn, so that the look-ups do not all hit one line of the processor's cache.
    envelopes.sort_by_key(String::len);
    let middle_half =
        envelopes.get(envelopes.len() / 4..envelopes.len() * 3 / 4).unwrap_or_default();
    for size in [support::USUAL_ENTRIES, 188_000, 1_000_000] {
        let directory =
            support::directory(scratch.path(), env::var("DIRECTORY").ok().as_ref(), size)?;
        let guard =
            runtime.block_on(Guard::builder().directory(&directory.to_string_lossy()).open())?;
        for (name, set) in [("typical", middle_half), ("all", &envelopes)] {
            for envelope in set {
                runtime.block_on(guard.screen(envelope))?;
            }
            let mut turns = set.iter().cycle();
            criterion.bench_with_input(BenchmarkId::new(name, size), &guard, |bencher, guard| {
                bencher
                    .to_async(&runtime)
                    .iter(|| guard.screen(turns.next().map_or("", String::as_str)));
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
