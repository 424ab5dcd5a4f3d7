//! Entries for one customer of an exchange.

use http::Method;
use stellar_xdr::{Asset::Native, Memo, MuxedAccount, ScAddress, ScVal, Transaction};

use super::*;

on_both_stores!(
    each_customer_has_an_entry_of_its_own,
    a_customer_and_its_account_never_name_each_others_entry,
    an_exception_frees_the_account_or_one_customer_and_never_both,
    a_newly_blocked_exchange_is_notified_once
);

fn customer(id: u64) -> MuxedAccount {
    let ed25519 = [EXCHANGE; 32].into();
    MuxedAccount::MuxedEd25519(stellar_xdr::MuxedAccountMed25519 { id, ed25519 })
}

/// Every way in which a transaction can deal with the customer `id`.
fn dealings(id: u64) -> Vec<String> {
    let account = stellar_xdr::MuxedEd25519Account { id, ed25519: [EXCHANGE; 32].into() };
    let value = || ScVal::Address(ScAddress::MuxedAccount(account.clone()));
    let mut as_operations_source = tx([pay(STRANGER)]);
    as_operations_source
        .operations
        .iter_mut()
        .for_each(|op| op.source_account = Some(customer(id)));
    vec![
        xdr(Transaction { memo: Memo::Id(id), ..tx([pay(EXCHANGE)]) }),
        to_customer(&id.to_string()),
        to_customer(&format!(" 00{id}")),
        xdr(tx([pay_in(customer(id), Native)])),
        xdr(with_memo(&id.to_string(), tx([pay_in(customer(1), Native)]))),
        xdr(fee_bump(9, with_memo(&id.to_string(), tx([path_pay(EXCHANGE, Native)])))),
        xdr(Transaction { source_account: customer(id), ..tx([pay(STRANGER)]) }),
        xdr(as_operations_source),
        xdr(tx([invoke(pay_token(9, value(), 1), vec![])])),
        xdr(tx([invoke(call(9, "withdraw", vec![vec_value([value()])]), vec![])])),
    ]
}

#[tokio::test]
async fn a_seizure_order_blocks_one_customer_and_no_other() {
    let site = Site::on_sqlite().await;
    let order = format!("name,address,memo\nOrder 1,{0},7001\nOrder 2,{0},7002", g(EXCHANGE));
    let flags = [&*with_file(&site, "--list=sanctioned", "order.csv", order)];
    let guard = site.guard(&flags).await;
    assert_eq!(decisions(&guard, &dealings(7001)).await, ["reject"; 10].join(" "));
    assert_eq!(decisions(&guard, &dealings(7003)).await, ["forward"; 10].join(" "));
    let by_the_exchange = xdr(acting_as(EXCHANGE, with_memo("7001", tx([pay(STRANGER)]))));
    assert_eq!(decisions(&guard, &[by_the_exchange]).await, "forward");
    assert_eq!(guard.logged("only those customers").len(), 1);
    assert!(guard.logged("knows as an exchange").is_empty());

    let payout = xdr(tx([7003, 7002].map(|id| pay_in(customer(id), Native))));
    let refusal = guard.submit(&payout).await;
    assert!(refusal.detail().contains("the customer with the memo \"7002\""), "{}", refusal.text);
    assert!(!refusal.text.contains("Order 2") && !refusal.text.contains("order.csv"));
    let [finding] = &site.records(&guard, "/api/decisions").await[0]["findings"]
        .as_array()
        .unwrap()
        .clone()[..]
    else {
        panic!()
    };
    let fields = ["operation", "memo", "name", "source"].map(|field| finding[field].clone());
    assert_eq!(json!(fields), json!([1, "7002", "Order 2", "order.csv"]));
    let page = site.get(&guard, &format!("/api/addresses/{}", g(EXCHANGE))).await.json;
    assert_eq!((&page["private"], &page["trust"]["score"]), (&Value::Null, &json!(7)));

    // The saved copy keeps the memos.
    drop(guard);
    with_file(&site, "", "order.csv", "");
    let guard = site.guard(&flags).await;
    assert_eq!(decisions(&guard, &["7001", "7003"].map(to_customer)).await, "reject forward");
}

#[tokio::test]
async fn a_memo_does_not_narrow_the_block_on_an_account_that_needs_none() {
    let site = Site::on_sqlite().await;
    let list =
        with_file(&site, "--list=malicious", "ours.txt", format!("{} (memo 7)", g(STRANGER)));
    let guard = site.guard(&[&list]).await;
    assert_eq!(decisions(&guard, &[clean()]).await, "reject");
    assert_eq!(guard.logged("not tagged memo-required")[0]["level"], "WARN");
    let warning = &source(&site, &guard, "ours.txt").await["warnings"][0];
    assert!(warning.as_str().unwrap().contains("all of that account"));

    let path = format!("/api/entries/{}", g(STRANGER));
    site.put(&guard, &path, json!({"tags": ["memo-required"]})).await;
    let paid = ["7", "8"].map(|memo| xdr(with_memo(memo, tx([pay(STRANGER)]))));
    assert_eq!(decisions(&guard, &paid).await, "reject forward");
}

#[tokio::test]
async fn a_remark_in_place_of_a_memo_blocks_the_whole_account_and_says_so() {
    let site = Site::on_sqlite().await;
    let order = format!("address,memo\n{},see order 12", g(EXCHANGE));
    let guard = site.guard(&[&with_file(&site, "--list=sanctioned", "order.csv", order)]).await;
    assert_eq!(decisions(&guard, &[to_customer("7")]).await, "reject");
    let warning = source(&site, &guard, "order.csv").await["warnings"][0].to_string();
    assert!(warning.contains("one plain word"), "{warning}");

    let path = format!("/api/entries/{}", g(EXCHANGE));
    let answer = site.put(&guard, &path, json!({"tags": ["unsafe"], "memo": "Ann 9"})).await;
    assert!(answer["warnings"].to_string().contains("one plain word"), "{answer}");
    site.put(&guard, &path, json!({"tags": ["unsafe"], "memo": "7"})).await;
    let page = site.get(&guard, &format!("/api/addresses/{}", g(EXCHANGE))).await.json;
    let sources = page["sources"].as_array().unwrap().iter();
    let narrowed = Vec::from_iter(sources.filter(|one| one["narrowed"] == true).cloned());
    assert_eq!(column(&narrowed, "memo"), json!(["7"]));
}

#[tokio::test]
async fn while_the_directory_is_down_the_other_customers_wait_or_are_blocked() {
    let (site, service) = (Site::on_sqlite().await, Service::start().await);
    let list = with_file(&site, "--list=sanctioned", "order.txt", muxed(EXCHANGE).to_string());
    let flags = [
        &*list,
        "--directory",
        &service.source,
        "--directory-mode=lookup",
        "--directory-refresh=1ms",
    ];
    let policy = include_str!("../../../policies/default.toml");
    let policy =
        policy.replacen("\non_unavailable = \"reject\"", "\non_unavailable = \"annotate\"", 1);
    let open = with_file(&site, "--policy", "open.toml", policy);
    let (closed, open) =
        (site.guard(&flags).await, site.guard(&[&flags[..], &[&*open]].concat()).await);
    assert_eq!(decisions(&closed, &["7", "8"].map(to_customer)).await, "reject forward");
    assert_eq!(closed.logged("only those customers").len(), 1);
    let key = ScVal::Bytes(vec![EXCHANGE; 32].try_into().unwrap());
    let in_bytes = xdr(tx([invoke(call(9, "bridge", vec![key]), vec![])]));
    assert_eq!(decisions(&closed, &[in_bytes]).await, "forward");

    service.go_down();
    eventually("it waits", async || {
        closed.post("/guard/check", FORM, form(&to_customer("8"))).await.status == 503
    })
    .await;
    assert_eq!(closed.submit(&to_customer("7")).await.status, 400);
    assert_eq!(open.submit(&to_customer("8")).await.status, 400);
}

#[tokio::test]
async fn the_look_back_flags_the_payments_to_each_new_customer_alone() {
    let (site, receiver) =
        (Site::on_sqlite().await, Mock::start(None, |_| response(200, &[], "").into()).await);
    let guard = site.guard(&["--notify", &receiver.url, "--notify-secret=s"]).await;
    for memo in ["1", "2", "3"] {
        assert_eq!(guard.submit(&to_customer(memo)).await.status, 200);
    }
    for (count, memo) in [(1, "3"), (2, "1")] {
        let entry = json!({"tags": ["sanctioned"], "memo": memo});
        site.put(&guard, &format!("/api/entries/{}", g(EXCHANGE)), entry).await;
        let flagged = async || site.records(&guard, "/api/flagged-payments").await;
        eventually("it is flagged", async || flagged().await.len() >= count).await;
        assert_eq!(flagged().await.last().unwrap()["listed_since"]["memo"], memo);
    }
}

async fn each_customer_has_an_entry_of_its_own(site: Site) {
    let (guard, account) = (site.guard(&[]).await, format!("/api/entries/{}", g(EXCHANGE)));
    let (by_id, block) = (format!("/api/entries/{}", customer(7)), json!({"tags": ["sanctioned"]}));
    let all = ["7", "8", "Ann@9", "10"].map(to_customer);
    assert_eq!(site.put(&guard, &by_id, block.clone()).await["warnings"], json!([]));
    for memo in [json!(8), json!("Ann@9")] {
        site.put(&guard, &account, json!({"tags": ["malicious"], "memo": memo})).await;
    }
    assert_eq!(decisions(&guard, &all).await, "reject reject reject forward");
    for memo in [json!(""), json!("1.2E+18"), json!(["1", "2"]), json!(1.5)] {
        let entry = json!({"tags": ["malicious"], "memo": memo});
        assert_eq!(site.api(&guard, Method::PUT, &account, entry).await.status, 400, "{memo}");
    }
    let read = site.get(&guard, &format!("{account}?memo=Ann%409")).await.json;
    assert_eq!(site.put(&guard, &account, read).await["memo"], "Ann@9");

    let warning = site.put(&guard, &account, block).await["warnings"][0].to_string();
    assert!(warning.contains("no memo is given"), "{warning}");
    assert_eq!(decisions(&guard, &all).await, "reject reject reject reject");
    // A repeated request must not go on to withdraw another entry.
    for (path, body) in
        [(&account, json!({"memo": "8"})), (&by_id, json!({})), (&account, json!({}))]
    {
        for status in [200, 404] {
            assert_eq!(site.api(&guard, Method::DELETE, path, body.clone()).await.status, status);
        }
    }
    assert_eq!(decisions(&guard, &all).await, "forward forward reject forward");
    let history = column(&site.records(&guard, "/api/changes?kind=entry").await, "memo");
    assert_eq!(history, json!(["7", "8", "Ann@9", "Ann@9", null, "8", "7", null]));
}

async fn a_customer_and_its_account_never_name_each_others_entry(site: Site) {
    let guard = site.guard(&[]).await;
    let [whole, one] =
        [g(EXCHANGE), muxed(EXCHANGE).to_string()].map(|own| format!("/api/entries/{own}"));
    site.block(&guard, EXCHANGE).await;
    for method in [Method::GET, Method::DELETE] {
        assert_eq!(site.api(&guard, method, &one, Value::Null).await.status, 404);
    }
    assert_eq!(site.api(&guard, Method::DELETE, &whole, Value::Null).await.status, 200);

    site.put(&guard, &one, json!({"tags": ["unsafe"]})).await;
    assert_eq!(site.api(&guard, Method::DELETE, &whole, Value::Null).await.status, 404);
    assert_eq!(site.records(&guard, "/api/entries").await.len(), 1);
}

async fn an_exception_frees_the_account_or_one_customer_and_never_both(site: Site) {
    let order = format!("{0}\n{0} (Address tag 7) *\n{0} (tag 8)", g(EXCHANGE));
    let guard = site.guard(&[&with_file(&site, "--list=sanctioned", "order.txt", order)]).await;
    let account = format!("/api/exceptions/{}", g(EXCHANGE));
    let by_memo = ["7", "8", "9", "10"].map(to_customer);
    for memo in ["7", "9"] {
        site.put(&guard, &account, json!({"memo": memo})).await;
    }
    assert_eq!(decisions(&guard, &by_memo).await, "forward reject forward reject");
    let value = |muxed: MuxedAccount| ScVal::Address(muxed.to_string().parse().unwrap());
    let with_others = [
        xdr(with_memo("7", tx([pay_in(customer(8), Native)]))),
        xdr(with_memo("7", tx([pay_in(customer(10), Native)]))),
        xdr(tx([invoke(call(9, "pay", vec![value(customer(7)), value(plain(EXCHANGE))]), vec![])])),
        xdr(tx([invoke(call(9, "pay", vec![value(customer(7))]), vec![])])),
    ];
    assert_eq!(decisions(&guard, &with_others).await, "reject reject reject forward");

    site.put(&guard, &account, json!({})).await;
    assert_eq!(decisions(&guard, &by_memo).await, "forward reject forward forward");
    assert_eq!(decisions(&guard, &dealings(8)).await, ["reject"; 10].join(" "));
    site.api(&guard, Method::DELETE, &format!("/api/exceptions/{}", customer(7)), json!({})).await;
    assert_eq!(decisions(&guard, &by_memo).await, "reject reject forward forward");
}

#[tokio::test]
async fn an_exception_in_the_policy_frees_no_customer_whose_memo_is_unclear() {
    let site = Site::on_sqlite().await;
    let exception =
        |who: String| format!("[[exception]]\n{who}\nreason = 'x'\nexpires = 2099-01-01\n");
    let policy = include_str!("../../../policies/default.toml").to_owned()
        + &exception(format!("address = '{}'", g(EXCHANGE)))
        + &exception(format!("address = '{}'", customer(7)))
        + &exception(format!("address = '{}'\nmemo = 'Ann'", g(EXCHANGE)));
    let policy = with_file(&site, "--policy", "ours.toml", policy);
    for memo in ["7.001E+03", "7001-7009"] {
        let list = format!("address,memo\n{},{memo}", g(EXCHANGE));
        let list = with_file(&site, "--lenient-list=unsafe", "theirs.csv", list);
        let guard = site.guard(&[&policy, &list]).await;
        let all = ["7", "Ann", "7001"].map(to_customer);
        assert_eq!(decisions(&guard, &all).await, "forward forward reject");
    }
}

async fn a_newly_blocked_exchange_is_notified_once(site: Site) {
    let receiver = Mock::start(None, |_| response(200, &[], "").into()).await;
    let list = with_file(&site, "--list=sanctioned", "order.txt", muxed(EXCHANGE).to_string());
    let flags = [&*list, "--notify", &receiver.url, "--notify-secret=s"];
    let replicas = [site.guard(&flags).await, site.guard(&flags).await];
    with_file(&site, "", "order.txt", g(EXCHANGE));
    eventually("it is told", async || !receiver.seen().is_empty()).await;
    let notice: Value = serde_json::from_slice(&receiver.last().body).unwrap();
    assert_eq!(notice["type"], "list.blocks_exchange");
    let data = json!({"address": g(EXCHANGE), "source": "order.txt", "name": "Bourse"});
    assert_eq!(notice["data"], data);

    // The next to be told is another list, and not the same again.
    drop(replicas);
    let guard = site.guard(&flags).await;
    site.upload(&guard, "theirs?tag=unsafe", g(EXCHANGE)).await;
    let is_told = async || String::from_utf8_lossy(&receiver.last().body).contains("theirs");
    eventually("it is told", is_told).await;
    let ids = receiver.seen().into_iter().map(|seen| seen.headers["webhook-id"].clone());
    assert_eq!(std::collections::HashSet::<_>::from_iter(ids).len(), 2);
}
