//! Decoding and screening through the library, with directories of three sizes.
//!
//! With `POLICY`, that policy takes turns with `default`, so that the two can be compared.
//!
//! `[ENVELOPES=FILE DIRECTORY=FILE POLICY=FILE] cargo bench --bench screening`

mod support;

use std::{
    env,
    hint::black_box,
    io::{self, Write},
    time::Instant,
};

use horizon_guard::Guard;

const ROUNDS: usize = 201;

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let mut envelopes = support::envelopes(env::var("ENVELOPES").ok().as_ref())?;
    envelopes.sort_by_key(String::len);
    let middle_half =
        envelopes.get(envelopes.len() / 4..envelopes.len() * 3 / 4).unwrap_or_default();
    let (scratch, mut out) = (tempfile::tempdir()?, io::stdout());
    let policies = Vec::from_iter(["default".to_owned()].into_iter().chain(env::var("POLICY")));
    writeln!(out, "| entries | policy | typical, µs | all, µs |\n|---|---|---|---|")?;
    for size in [support::USUAL_ENTRIES, 188_000, 1_000_000] {
        let directory =
            support::directory(scratch.path(), env::var("DIRECTORY").ok().as_ref(), size)?;
        let (builder, mut guards) =
            (Guard::builder().directory(&directory.to_string_lossy()), Vec::new());
        for policy in &policies {
            guards.push(builder.clone().policy(policy).open().await?);
        }
        let typical = microseconds_each(&guards, middle_half).await?;
        let all = microseconds_each(&guards, &envelopes).await?;
        for ((policy, typical), all) in policies.iter().zip(typical).zip(all) {
            writeln!(out, "| {size} | {policy} | {typical:.2} | {all:.2} |")?;
        }
    }
    Ok(())
}

/// Each guard's median round. A round goes through all the envelopes, so that the look-ups do not
/// all hit one line of the processor's cache.
async fn microseconds_each(guards: &[Guard], envelopes: &[String]) -> anyhow::Result<Vec<f64>> {
    let mut times = vec![Vec::new(); guards.len()];
    for _ in 0..ROUNDS {
        for (guard, rounds) in guards.iter().zip(&mut times) {
            let began = Instant::now();
            for envelope in envelopes {
                black_box(guard.screen(envelope).await?);
            }
            rounds.push(began.elapsed().as_secs_f64() * 1e6 / envelopes.len() as f64);
        }
    }
    Ok(times.into_iter().map(support::median).collect())
}
