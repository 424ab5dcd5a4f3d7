//! Ten minutes of load, with refreshes, reloads and upstream faults throughout.
//!
//! `cargo test --test guard -- --ignored --nocapture soak`. `SOAK_SECONDS` shortens it.

use std::{
    collections::HashSet,
    fs,
    sync::{
        Arc, Mutex,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use stellar_xdr::{Limits, OperationBody, ReadXdr, Transaction, TransactionEnvelope};
use tokio::time::sleep;

use crate::support::*;

/// In a private list, while SCAM is in the directory.
const THIEF: u8 = 5;

#[derive(Default)]
struct Received {
    sequences: HashSet<i64>,
    faults: Vec<String>,
}

/// Audits each submission, and fails one request in fifty.
fn unreliable(horizon: &Mock, received: Arc<Mutex<Received>>) {
    horizon.script(move |seen| {
        if let Some((_, text)) = form_urlencoded::parse(&seen.body).next() {
            let bytes = base64_simd::STANDARD.decode_to_vec(&*text).unwrap();
            let Ok(TransactionEnvelope::Tx(envelope)) =
                TransactionEnvelope::from_xdr(bytes, Limits::none())
            else {
                panic!()
            };
            let is_listed = |body: &OperationBody| [pay(SCAM), pay(THIEF)].contains(body);
            let mut received = received.lock().unwrap();
            if !received.sequences.insert(envelope.tx.seq_num.0)
                || envelope.tx.operations.iter().any(|op| is_listed(&op.body))
            {
                received.faults.push(text.into_owned());
            }
        }
        match fastrand::u32(..200) {
            0 => Some(Reply::Silence),
            1 => Some(Reply::HangUp),
            2 | 3 => Some(response(503, &[], "").into()),
            _ => None,
        }
    });
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
#[ignore = "takes ten minutes"]
#[allow(clippy::print_stdout, reason = "the report is for whoever runs it")]
async fn memory_stays_flat_and_nothing_listed_or_repeated_is_sent() {
    let seconds = std::env::var("SOAK_SECONDS").map_or(600, |seconds| seconds.parse().unwrap());
    let (service, horizons, received) =
        (Service::start().await, [horizon().await, horizon().await], Arc::default());
    let (dir, policies) = (
        workplace(),
        [
            include_str!("../../policies/default.toml"),
            include_str!("../../policies/exchange.toml"),
            "broken",
        ],
    );
    fs::write(dir.path().join("p.toml"), policies[0]).unwrap();
    fs::write(dir.path().join("l.txt"), g(THIEF)).unwrap();
    let flags = [
        "--directory",
        &service.source,
        "--horizon",
        &horizons[1].url,
        "--policy=p.toml",
        "--list=malicious=l.txt",
        "--directory-refresh=2s",
        "--upstream-timeout=500ms",
        "--decision-retention=20s",
    ];
    let guard = Guard::start(dir, &horizons[0].url, &flags).await.ready().await;
    horizons.iter().for_each(|horizon| unreliable(horizon, Arc::clone(&received)));

    let (end, sequence) = (Instant::now() + Duration::from_secs(seconds), AtomicI64::new(0));
    let client = async |_| {
        while Instant::now() < end {
            let seq_num = sequence.fetch_add(1, Relaxed).into();
            let payee = if fastrand::u8(..10) == 0 {
                fastrand::choice([SCAM, THIEF]).unwrap()
            } else {
                fastrand::u8(10..)
            };
            let answer = guard.submit(&xdr(Transaction { seq_num, ..tx([pay(payee)]) })).await;
            assert!([200, 400, 502, 503, 504].contains(&answer.status), "{answer:?}");
            sleep(Duration::from_millis(20)).await;
        }
    };
    let mut memory = Vec::new();
    let disturb = async {
        for round in (0_usize..).take_while(|_| Instant::now() < end) {
            let list = [format!("{}\n{}", g(THIEF), g(fastrand::u8(10..))), "GBROKEN".to_owned()];
            for (name, content) in [("p.toml", policies[round % 3]), ("l.txt", &list[round % 2])] {
                fs::write(guard.dir().join("next"), content).unwrap();
                fs::rename(guard.dir().join("next"), guard.dir().join(name)).unwrap();
            }
            guard.signal(rustix::process::Signal::HUP);
            if round % 10 < 3 {
                service.go_down()
            } else {
                service.recover()
            }
            service.entries.lock().unwrap()[5]["name"] = format!("Renamed {round}").into();
            horizons.iter().chain([&service.mock]).for_each(Mock::forget);
            memory.extend(guard.megabytes("VmRSS"));
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::join!(join_all((0..16).map(client)), disturb);

    let quarters: Vec<_> =
        memory.chunks(memory.len().div_ceil(4)).map(|part| *part.iter().max().unwrap()).collect();
    let Received { sequences, faults } = &*received.lock().unwrap();
    println!(
        "{sequence:?} submitted, {} forwarded; peak MB in each quarter: {quarters:?}",
        sequences.len()
    );
    assert!(faults.is_empty(), "{faults:?}");
    assert!(sequences.len() as i64 > sequence.into_inner() / 2, "{faults:?}");
    assert!(quarters[3] <= quarters[1] + quarters[1] / 10);
}
