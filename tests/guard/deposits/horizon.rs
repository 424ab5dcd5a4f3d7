//! The watcher without `--rpc`.

use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::*;

/// A Horizon's payments, and the ledgers that it says it has.
struct History {
    payments: Vec<Value>,
    elder: u32,
    latest: u32,
}

fn serve(horizon: &Mock, history: History) -> Arc<Mutex<History>> {
    serve_after(horizon, history, None)
}

/// `stale` is its first page of payments, whatever the cursor.
fn serve_after(horizon: &Mock, history: History, stale: Option<Vec<Value>>) -> Arc<Mutex<History>> {
    let stale = Mutex::new(stale);
    let history = Arc::new(Mutex::new(history));
    let shared = Arc::clone(&history);
    horizon.script(move |seen| {
        let history = shared.lock().unwrap();
        let number = |name| seen.query(name).concat().parse::<u64>().unwrap();
        let token = |one: &Value| one["paging_token"].as_str().unwrap().parse::<u64>().unwrap();
        match seen.uri.path() {
            "/" => Some(
                json_response(
                    200,
                    &json!({
                        "network_passphrase": PASSPHRASE,
                        "history_elder_ledger": history.elder,
                        "history_latest_ledger": history.latest,
                        "history_latest_ledger_closed_at": Timestamp::now(),
                    }),
                )
                .into(),
            ),
            "/payments" => {
                assert_eq!(seen.query("join"), ["transactions"]);
                let start = number("cursor").max(u64::from(history.elder) << 32);
                let page = history.payments.iter().filter(|one| token(one) > start);
                let page = page.take(number("limit") as usize).cloned().collect();
                Some(page_of(stale.lock().unwrap().take().unwrap_or(page)))
            }
            path => path.ends_with("/effects").then(|| {
                let effect = |kind| json!({"type": kind, "amount": "12.5000000"});
                page_of(vec![effect("account_debited"), effect("account_credited")])
            }),
        }
    });
    history
}

/// Gives each record its place in `ledger`.
fn in_ledger(ledger: u32, records: impl IntoIterator<Item = Value>) -> impl Iterator<Item = Value> {
    (1_u64..).zip(records).map(move |(transaction, mut record)| {
        record["paging_token"] =
            (u64::from(ledger) << 32 | transaction << 12 | 1).to_string().into();
        record["transaction_hash"] = format!("{ledger:032x}{transaction:032x}").into();
        record["created_at"] = json!(Timestamp::now());
        record
    })
}

fn with(mut record: Value, fields: Value) -> Value {
    record.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    record
}

#[tokio::test(flavor = "multi_thread")]
async fn each_kind_of_payment_is_read() {
    let site = Site::on_sqlite().await;
    let (stranger, ours, coin) = (g(STRANGER), g(OURS), format!("COIN:{}", g(7)));
    let plain = || payment(STRANGER, OURS, "1.0000000");
    let memo = |kind, memo| json!({"transaction": {"memo_type": kind, "memo": memo}});
    let in_coin =
        json!({"asset_type": "credit_alphanum4", "asset_code": "COIN", "asset_issuer": g(7)});
    let changes = [
        with(payment(STRANGER, 9, "9"), json!({"type": "transfer"})),
        with(payment(SCAM, OURS, "2"), json!({"type": "transfer", "destination_muxed_id": "5"})),
        with(json!({"type": "mint", "to": ours, "amount": "3"}), in_coin.clone()),
        with(json!({"type": "clawback", "from": ours, "amount": "4"}), in_coin.clone()),
    ];
    let records = [
        with(plain(), memo("text", "7001".to_owned())),
        with(plain(), memo("hash", base64([0xab; 32]))),
        with(
            with(plain(), memo("id", "1".to_owned())),
            json!({"to_muxed": muxed(OURS).to_string()}),
        ),
        with(
            with(plain(), in_coin),
            json!({"type": "path_payment_strict_send", "source_amount": "9"}),
        ),
        json!({"type": "create_account", "funder": stranger, "account": ours, "starting_balance": "5"}),
        json!({"type": "account_merge", "account": stranger, "into": ours}),
        json!({"type": "invoke_host_function", "asset_balance_changes": changes}),
        with(plain(), json!({"transaction_successful": false})),
        with(plain(), json!({"amount": "much"})),
        payment(OURS, OURS, "1"),
    ];
    let history = History { payments: in_ledger(1000, records).collect(), elder: 2, latest: 1000 };
    serve(&site.horizon, history);
    let guard = watcher(&site, &[], &["--horizon", &site.horizon.url]).await;

    let found = deposits(&site, &guard, 1000).await;
    let brief = |one: &Value| {
        json!([one["from"], one["asset"], one["amount"], one["memo"], one["decision"]])
    };
    let stellar_xdr::MuxedAccount::MuxedEd25519(customer) = muxed(OURS) else {
        panic!("it is muxed")
    };
    let expected = json!([
        [stranger, "native", "1.0000000", "7001", "forward"],
        [stranger, "native", "1.0000000", "ab".repeat(32), "forward"],
        [stranger, "native", "1.0000000", customer.id.to_string(), "forward"],
        [stranger, coin, "1.0000000", null, "forward"],
        [stranger, "native", "5.0000000", null, "forward"],
        [stranger, "native", "12.5000000", null, "forward"],
        [g(SCAM), "native", "2.0000000", "5", "reject"],
        [g(7), coin, "3.0000000", null, "forward"],
    ]);
    assert_eq!(Value::from_iter(found.iter().map(brief)), expected);
    assert_eq!(found[0]["id"], format!("{:019}-0000000000", 1000_u64 << 32 | 1 << 12));
    assert_eq!(site.records(&guard, "/api/unreadable-events").await.len(), 1);
    wait_for_warning(&site, &guard, "without --rpc, the deposit watcher misses").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn repeated_records_are_recorded_once_and_a_repeated_page_proves_nothing() {
    let site = Site::on_sqlite().await;
    let paid = |stroops: u32| payment(STRANGER, OURS, &format!("0.{stroops:07}"));
    let first = Vec::from_iter(in_ledger(1000, [paid(1), paid(2)]));
    let twice = [first.clone(), first.clone()].concat();
    serve(&site.horizon, History { payments: twice, elder: 2, latest: 1000 });
    let guard = watcher(&site, &[], &["--horizon", &site.horizon.url]).await;
    assert_eq!(amounts(&deposits(&site, &guard, 1000).await), [1, 2]);

    let payments = in_ledger(1001, [paid(3)]).collect();
    serve_after(&site.horizon, History { payments, elder: 2, latest: 1030 }, Some(first));
    assert_eq!(amounts(&deposits(&site, &guard, 1001).await), [1, 2, 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rescan_doubles_nothing_that_the_other_kind_of_server_gave() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let for_customer = |id| sent(STRANGER, OURS, 5).with_memo(stellar_xdr::ScVal::U64(id));
    let ledger = chain.close([for_customer(1), for_customer(2)]);
    let with_memo = json!({"transaction": {"memo_type": "id", "memo": "2"}});
    let record = with(payment(STRANGER, OURS, "0.0000005"), with_memo);
    let payments = Vec::from_iter(in_ledger(ledger, [record]));
    for event in &mut chain.ledgers().events {
        event["txHash"] = payments[0]["transaction_hash"].clone();
    }
    serve(&site.horizon, History { payments, elder: 2, latest: ledger });
    let guard = watcher(&site, &[], &["--horizon", &site.horizon.url]).await;
    reached(&site, &guard, ledger).await;

    let rpc = chain.rpc().await;
    for (server, new) in [(["--rpc", &rpc.url], 1), (["--horizon", &site.horizon.url], 0)] {
        let said = site.stdout(&[&["rescan", "1001", "1001"], &server[..]].concat());
        assert!(said.contains(&format!("1001: {new} new deposit")), "{said}");
    }
    assert_eq!(column(&deposits(&site, &guard, ledger).await, "memo"), json!(["2", "1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_silent_jump_is_a_gap_and_rpc_goes_on_where_horizon_stopped() {
    let site = Site::on_sqlite().await;
    let stroops = |range: std::ops::RangeInclusive<i128>| {
        range.map(|n| payment(STRANGER, OURS, &format!("0.{n:07}")))
    };
    let payments = in_ledger(1001, stroops(0..=0))
        .chain(in_ledger(1003, stroops(1..=1100)))
        .chain(in_ledger(1004, stroops(1101..=1200)));
    let history =
        serve(&site.horizon, History { payments: payments.collect(), elder: 1003, latest: 1004 });
    let guard = watcher(&site, &[], &["--horizon", &site.horizon.url]).await;
    assert_eq!(amounts(&deposits(&site, &guard, 1004).await), Vec::from_iter(1..=1200));
    wait_for_warning(&site, &guard, "deposits in ledgers 1000 to 1002 may be missing").await;

    // A server that trails may give an empty page for ledgers that have payments.
    history.lock().unwrap().latest = 1020;
    assert_eq!(reached(&site, &guard, 1005).await["ledger"], 1008);
    guard.crash();

    let chain = Chain::new();
    (1..=9).for_each(|n| _ = chain.close([sent(STRANGER, OURS, 2000 + n)]));
    let guard = watcher(&site, &[&chain.rpc().await], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, 1009).await)[1199..], [1200, 2009]);
}
