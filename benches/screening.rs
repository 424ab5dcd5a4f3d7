//! Decoding and screening through the library, with directories of three sizes.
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
    let policy = env::var("POLICY").unwrap_or_else(|_| "default".to_owned());
    writeln!(out, "| entries | typical, µs | all, µs |\n|---|---|---|")?;
    for size in [support::USUAL_ENTRIES, 188_000, 1_000_000] {
        let directory =
            support::directory(scratch.path(), env::var("DIRECTORY").ok().as_ref(), size)?;
        let builder = Guard::builder().directory(&directory.to_string_lossy()).policy(&policy);
        let guard = builder.open().await?;
        let typical = microseconds_each(&guard, middle_half).await?;
        let all = microseconds_each(&guard, &envelopes).await?;
        writeln!(out, "| {size} | {typical:.2} | {all:.2} |")?;
    }
    Ok(())
}

/// The median round. Each goes through all the envelopes, so that the look-ups do not all hit one
/// line of the processor's cache.
async fn microseconds_each(guard: &Guard, envelopes: &[String]) -> anyhow::Result<f64> {
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let began = Instant::now();
        for envelope in envelopes {
            black_box(guard.screen(envelope).await?);
        }
        rounds.push(began.elapsed().as_secs_f64() * 1e6 / envelopes.len() as f64);
    }
    Ok(support::median(rounds))
}
