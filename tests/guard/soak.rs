//! Ten minutes of load, with TLS, keys, limits and the deposit watcher on, and with refreshes,
//! reloads and upstream faults throughout.
//!
//! `cargo test --test guard -- --ignored --nocapture soak`. `SOAK_SECONDS` shortens it, down
//! to two minutes.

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
use tokio::{io::AsyncReadExt, time::sleep};

use crate::support::*;

/// In a private list, while SCAM is in the directory.
const THIEF: u8 = 5;
const WATCHED: u8 = 6;

/// Each payment is one stroop. `SENDER` may send this many a minute, and `OTHER_SENDER` never runs out.
const ALLOWANCE: usize = 50;
const OTHER_SENDER: u8 = 7;

fn with_limits(policy: &str) -> String {
    let limit = |account, per, stroops| {
        format!(
            "\n[[rule]]\nname = 'each-{per}'\ncheck = 'limit'\naccounts = ['{}']\nasset = 'native'\n\
             max = '0.{stroops:07}'\nwindow = '1m'\nper = '{per}'\naction = 'reject'\n",
            g(account)
        )
    };
    [policy, &limit(SENDER, "account", ALLOWANCE), &limit(OTHER_SENDER, "payee", 9_999_999)]
        .concat()
}

#[derive(Default)]
struct Received {
    sequences: HashSet<i64>,
    /// When each payment of `SENDER` came. No answer here shows a failure, so none may be freed.
    spent: Vec<Instant>,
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
            received.spent.extend((envelope.tx.source_account == plain(SENDER)).then(Instant::now));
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
async fn memory_stays_flat_and_nothing_listed_repeated_or_over_a_limit_is_sent() {
    let seconds = std::env::var("SOAK_SECONDS").map_or(600, |seconds| seconds.parse().unwrap());
    let (service, horizons, received) =
        (Service::start().await, [horizon().await, horizon().await], Arc::default());
    let (dir, policies) = (
        workplace(),
        [
            with_limits(include_str!("../../policies/default.toml")),
            with_limits(include_str!("../../policies/exchange.toml")),
            "broken".to_owned(),
        ],
    );
    let (chain, issued) = (Chain::new(), Issued::for_years([2020, 2200]));
    let (rpc, watch) = (chain.rpc().await, format!("--watch={}", g(WATCHED)));
    issued.install(dir.path());
    let keys = [&["a", "--admin"][..], &["b", "--policy=second"]].map(|flags| {
        let output = command(dir.path()).args(["keys", "create"]).args(flags).output().unwrap();
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    });
    for name in ["p.toml", "q.toml"] {
        replace(dir.path(), name, &policies[0]);
    }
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
        "--decision-retention=1m",
        "--client-policy=second=q.toml",
        "--require-key",
        "--tls-cert=cert.pem",
        "--tls-key=key.pem",
        "--rpc",
        &rpc.url,
        &watch,
        &format!("--watch-from={FIRST_LEDGER}"),
    ];
    let guard = Guard::start(dir, &horizons[0].url, &flags).await;
    let guard = guard.with_client(issued.client()).ready().await;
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
            let source_account = plain(if fastrand::u8(..20) == 0 { SENDER } else { OTHER_SENDER });
            let envelope = xdr(Transaction { seq_num, source_account, ..tx([pay(payee)]) });
            let answer = guard.submit_as(fastrand::choice(&keys).unwrap(), &envelope).await;
            assert!([200, 400, 502, 503, 504].contains(&answer.status), "{answer:?}");
            sleep(Duration::from_millis(20)).await;
        }
    };
    let mut memory = Vec::new();
    let disturb = async {
        for round in (0_usize..).take_while(|_| Instant::now() < end) {
            let list = [format!("{}\n{}", g(THIEF), g(fastrand::u8(10..))), "GBROKEN".to_owned()];
            replace(guard.dir(), "p.toml", &policies[round % 3]);
            replace(guard.dir(), "q.toml", &policies[round / 2 % 3]);
            replace(guard.dir(), "l.txt", &list[round % 2]);
            replace(guard.dir(), "cert.pem", &[issued.certificate.pem(), String::new()][round % 2]);
            chain.close([sent(fastrand::u8(10..), WATCHED, 1), sent(THIEF, WATCHED, 1)]);
            guard.signal(rustix::process::Signal::HUP);
            if round % 10 < 3 {
                service.go_down()
            } else {
                service.recover()
            }
            service.entries.lock().unwrap()[5]["name"] = format!("Renamed {round}").into();
            horizons.iter().chain([&service.mock, &rpc]).for_each(Mock::forget);
            memory.extend(guard.megabytes("VmRSS"));
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::join!(join_all((0..16).map(client)), disturb);

    let quarters: Vec<_> =
        memory.chunks(memory.len().div_ceil(4)).map(|part| *part.iter().max().unwrap()).collect();
    service.recover();
    let recorded = async |decision| {
        guard.metric(&format!(r#"deposits_total{{decision="{decision}"}}"#)).await as usize
    };
    let deposits =
        async || recorded("forward").await + recorded("annotate").await + recorded("reject").await;
    eventually("all deposits are recorded", async || deposits().await >= 2 * memory.len()).await;
    assert!(deposits().await == 2 * memory.len() && recorded("reject").await >= memory.len());
    let Received { sequences, spent, faults } = &*received.lock().unwrap();
    println!(
        "{sequence:?} submitted, {} forwarded, {} under the limit, {} deposits; peak MB \
         in each quarter: {quarters:?}",
        sequences.len(),
        spent.len(),
        2 * memory.len()
    );
    // The window runs from when a payment is cleared, which is a little before it arrives.
    let tightest = spent.windows(ALLOWANCE + 1).map(|run| run[ALLOWANCE] - run[0]).min();
    assert!(tightest.is_some_and(|span| (55..65).contains(&span.as_secs())), "{tightest:?}");
    assert!(faults.is_empty(), "{faults:?}");
    assert!(sequences.len() as i64 > sequence.into_inner() / 2, "{faults:?}");
    assert!(quarters[3] <= quarters[1] + quarters[1] / 10);
}

/// In real time. The tests of `http/server` check the same deadlines without the wait.
#[tokio::test]
#[ignore = "waits 75 s"]
async fn slow_clients_are_dropped() {
    let (guard, horizon) = guarded(&[]).await;
    let (pieces, file) = streamed("application/octet-stream");
    horizon.next(file);
    pieces.send("a".repeat(64 << 20)).unwrap();
    let _reads_nothing = guard.connect("GET /file HTTP/1.1\r\n\r\n").await;
    let answer = async |request: &str| {
        let mut answer = String::new();
        guard.connect(request).await.read_to_string(&mut answer).await.unwrap();
        answer
    };
    let all = async {
        tokio::join!(
            answer("POST /transactions HTTP/1.1\r\nContent-Length: 9\r\n\r\ntx="),
            answer("POST /transactions HTTP/1.1\r\nHost: sl"),
            // The guard lets go of Horizon's answer.
            pieces.closed(),
        )
    };
    let ends = tokio::time::timeout(Duration::from_mins(3), all);
    let (slow_body, slow_head, ()) = ends.await.unwrap();
    assert!(slow_body.starts_with("HTTP/1.1 408"), "{slow_body}{slow_head}");
    assert!(slow_head.is_empty(), "{slow_body}{slow_head}");
    assert_eq!(guard.submit(&clean()).await.status, 200);
    assert_eq!(guard.submit(&blocked()).await.status, 400);
}
