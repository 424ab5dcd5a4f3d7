//! Trust scores.

use std::fs;

use http::Method;

use crate::support::*;

const MIXER: u8 = 5;

struct Client {
    guard: Guard,
    key: String,
    site: Site,
}

/// `lists` are the tag, file name and content of each.
async fn client(lists: &[(&str, &str, &str)], flags: &[&str]) -> Client {
    let site = Site::on_sqlite().await;
    let list = |(tag, name, content): &(&str, &str, &str)| {
        fs::write(site.dir.path().join(name), content).unwrap();
        format!("--list={tag}={}", site.dir.path().join(name).display())
    };
    let lists: Vec<_> = lists.iter().map(list).collect();
    let flags: Vec<_> = lists.iter().map(String::as_str).chain(flags.iter().copied()).collect();
    Client { guard: site.guard(&flags).await, key: site.new_key(&["wallet"]), site }
}

impl Client {
    async fn ask(&self, address: &str, chain: &str) -> Answer {
        let path = format!("/trust?address={address}&blockchain={chain}");
        send(self.guard.request(Method::GET, &path).header("x-api-key", &self.key)).await
    }

    /// As `score: codes`, and `partial` if it is.
    async fn score_on(&self, chain: &str, address: &str) -> String {
        let Answer { json, text, .. } = self.ask(address, chain).await;
        let data = &json["data"];
        assert_eq!(json["success"], true, "{text}");
        assert_eq!(data["address"], address, "{text}");
        let codes = column(data["properties"].as_array().unwrap(), "code");
        format!(
            "{}: {codes}{}",
            data["score"],
            if data["partial"] == true { " partial" } else { "" }
        )
    }

    async fn score(&self, account: u8) -> String {
        self.score_on("xlm", &g(account)).await
    }
}

#[tokio::test]
async fn lists_settle_a_score_on_every_chain() {
    let pack = format!("abuse: ransomware\ntags:\n- address: {}", base58(0, 1));
    let (plain, extract) = ([ether(0xab), g(10)].join("\n"), segwit("bc", 2));
    let lists = [
        ("malicious", "pack.yaml", &*pack),
        ("sanctioned", "eu.txt", &plain),
        ("sanctioned", "ofac-btc.txt", &extract),
        ("unsafe", "old.txt", &g(11)),
        ("mixer", "mixers.txt", &ether(3)),
        ("exchange", "exchanges.txt", &[ether(4), g(11)].join("\n")),
    ];
    let client = client(&lists, &[]).await;
    for (chain, address, expected) in [
        ("xlm", g(SCAM), "1: [4000]"),
        ("XLM", muxed(10).to_string(), "1: [4000,4100]"),
        ("xlm", g(11), "2: [3100]"),
        ("xlm", g(EXCHANGE), "7: [1000]"),
        ("xlm", contract(9).to_string(), "4: [3003]"),
        ("ETH", ether(0xab).replace("ab", "AB"), "1: [4000,4100]"),
        ("eth", ether(3), "3: [3001]"),
        ("eth", ether(4), "7: [1000]"),
        ("eth", ether(9), "4: [3003]"),
        ("btc", base58(0, 1), "1: [4000,4004]"),
        ("btc", segwit("bc", 2).to_uppercase(), "1: [4000,4008]"),
    ] {
        assert_eq!(client.score_on(chain, &address).await, expected, "{address}");
    }
    assert!(!client.site.horizon.seen().iter().any(Seen::is_about_the_ledger));
    assert!(client.guard.logged("stops nothing").is_empty());
}

#[tokio::test]
async fn refusals_are_in_corals_shape() {
    let client = client(&[], &[]).await;
    let no_key = client.guard.get(&format!("/trust?address={}&blockchain=xlm", g(9))).await;
    assert_eq!((no_key.status, &no_key.json["success"]), (401, &json!(false)));
    for (address, chain) in
        [(g(9), "doge"), (g(9), "eth"), (ether(1), "xlm"), (String::new(), "btc")]
    {
        let answer = client.ask(&address, chain).await;
        assert_eq!(answer.status, 400, "{answer:?}");
        assert!(answer.json["errors"][0]["detail"].is_string(), "{answer:?}");
    }
    let codes = client.guard.get("/trust-score-response-codes").await.json;
    assert_eq!(codes[0], json!({"code": 1000, "description": "Known custodial"}));
}

#[tokio::test]
async fn the_ledger_gives_each_signal_and_marks_no_victim() {
    let client = client(&[("mixer", "mixers.txt", &g(MIXER))], &[]).await;
    let with = |n, payments| Past { payments, ..Past::of(n) };
    let veteran = |n| Past { days: 400, transactions: 50, ..Past::of(n) };
    let mut spam = payment(SCAM, 18, "1000000.0");
    (spam["asset_code"], spam["asset_issuer"]) = ("USDC".into(), g(SCAM).into());
    let mut detour = payment(24, SCAM, "1.0");
    (detour["asset_code"], detour["asset_issuer"]) = ("JUNK".into(), g(SCAM).into());
    detour["source_amount"] = "5000.0".into();
    let by_contract = json!({"type": "invoke_host_function", "asset_balance_changes": [payment(SCAM, 23, "500.0")]});
    let cases = [
        (Past::of(10), "5: [1002,1003]"),
        (veteran(11), "6: [1001,1002,1003]"),
        (Past { days: 3, ..veteran(12) }, "4: [2000]"),
        (Past { transactions: 0, ..veteran(13) }, "4: [2000]"),
        (Past { funder: SCAM, ..veteran(14) }, "2: [1001,1003,3000]"),
        (Past { funder: 14, ..Past::of(15) }, "2: [1003,3000]"),
        (with(16, vec![payment(SCAM, 16, "60.0"); 2]), "2: [1003,3000]"),
        (
            Past { payments: vec![payment(SCAM, 17, "0.0000001"); 200], ..veteran(17) },
            "6: [1001,1002,1003]",
        ),
        (with(18, vec![spam, payment(MIXER, 18, "1.0")]), "5: [1002,1003]"),
        (with(19, vec![payment(SCAM, 19, "150.0"), payment(19, SCAM, "9000.0")]), "5: [1002,1003]"),
        (with(20, vec![payment(20, MIXER, "5.0")]), "3: [1002,3001]"),
        (with(21, vec![payment(MIXER, 21, "500.0")]), "3: [1002,3001]"),
        (Past { funder: EXCHANGE, ..Past::of(22) }, "5: [1002,1003]"),
        (with(24, vec![payment(SCAM, 24, "150.0"), detour]), "5: [1002,1003]"),
        (with(23, vec![by_contract]), "2: [1003,3000]"),
    ];
    let expected = cases.each_ref().map(|(past, score)| (past.account, *score));
    let pasts = cases
        .into_iter()
        .map(|(past, _)| past)
        .chain([Past { funder: SCAM, ..Past::of(EXCHANGE) }]);
    remember(&client.site.horizon, pasts.collect());
    let mut requests = Vec::new();
    for _ in 0..2 {
        for (account, score) in expected.into_iter().chain([(STRANGER, "4: [3003]")]) {
            assert_eq!(client.score(account).await, score, "account {account}");
        }
        requests.push(client.site.horizon.seen().len());
    }
    assert_eq!(requests[0], requests[1]);
}

/// Serves one account, which was last created in ledger 77. Each of its payments comes with its
/// ledger and the type of its effect.
fn remember_ledgers(horizon: &Mock, account: u8, past: Vec<(u64, Value, &'static str)>) {
    horizon.script(move |seen| {
        let rest = seen.uri.path().strip_prefix(&format!("/accounts/{}", g(account)))?;
        let cursor = seen.query("cursor").concat().replace("-0", "").parse().unwrap_or(0);
        let later =
            past.iter().map(|(ledger, payment, effect)| (ledger << 32 | 4097, payment, effect));
        let records = later.filter(|(id, ..)| *id >= cursor).map(|(id, payment, effect)| {
            let mut payment = payment.clone();
            payment["paging_token"] = id.to_string().into();
            let effect = json!({"type": effect, "paging_token": format!("{id}-1")});
            if rest == "/effects" { effect } else { payment }
        });
        let mut records = Vec::from_iter(records);
        if seen.query("order") == ["desc"] {
            records.reverse();
        }
        Some(match seen.query("limit").pop() {
            Some(limit) => page_of(records.into_iter().take(limit.parse().unwrap()).collect()),
            None => json_response(200, &json!({"sequence": (77_u64 << 32).to_string()})).into(),
        })
    });
}

#[tokio::test]
async fn the_funder_is_whoever_last_created_the_account_by_any_means() {
    let client = client(&[], &[]).await;
    let by_call = |from, to| json!({"asset_balance_changes": [payment(from, to, "2.0")]});
    let classic =
        |from, to| json!({"funder": g(from), "account": g(to), "starting_balance": "2.0"});
    let mut from_contract = by_call(SCAM, 15);
    from_contract["asset_balance_changes"][0]["from"] = contract(9).to_string().into();
    let (created, credited) = ("account_created", "account_credited");
    for (account, past, expected) in [
        (10, vec![(77, by_call(SCAM, 10), created)], "2: [2000,3000]"),
        (11, vec![(80, by_call(SCAM, 11), credited)], "4: [2000]"),
        (
            12,
            vec![(5, classic(9, 12), created), (77, by_call(SCAM, 12), created)],
            "2: [2000,3000]",
        ),
        (13, vec![(5, classic(SCAM, 13), created), (77, classic(9, 13), created)], "4: [2000]"),
        // A bumped sequence number hides nothing.
        (
            14,
            vec![(5, classic(SCAM, 14), created), (77, by_call(9, 14), credited)],
            "2: [2000,3000]",
        ),
        (16, vec![(5, classic(9, 16), created), (6, classic(SCAM, 16), created)], "2: [2000,3000]"),
        (15, vec![(77, from_contract, created)], "4: [2000]"),
    ] {
        remember_ledgers(&client.site.horizon, account, past);
        assert_eq!(client.score(account).await, expected, "account {account}");
    }
    assert!(
        client.site.horizon.seen().iter().all(|seen| !seen.uri.path().starts_with("/accounts/C"))
    );
}

#[tokio::test]
async fn a_page_of_large_contract_calls_is_read_whole() {
    let client = client(&[], &[]).await;
    let call =
        json!({"type": "invoke_host_function", "parameters": [{"value": "A".repeat(30_000)}]});
    let mut payments = vec![call; 150];
    payments.push(payment(SCAM, 10, "500.0"));
    remember(&client.site.horizon, vec![Past { payments, ..Past::of(10) }]);
    eventually("it is whole", async || client.score(10).await == "2: [3000]").await;
}

#[tokio::test]
async fn an_outage_makes_a_score_partial_or_withholds_it() {
    let service = Service::start().await;
    let client = client(&[], &["--directory", &service.source, "--directory-mode", "lookup"]).await;
    client.site.horizon.script(|_| Some(Reply::HangUp));
    assert_eq!(client.score(10).await, "4: [3003] partial");
    remember(&client.site.horizon, vec![Past::of(10)]);
    assert_eq!(client.score(10).await, "5: [1002]");
    service.go_down();
    assert_eq!(client.ask(&g(11), "xlm").await.status, 503);
}

#[tokio::test]
async fn a_rule_brings_scores_into_screening() {
    let policy = "rule = [{ name = 't', check = 'low_trust', min_score = 5, action = 'reject' }]";
    let (guard, horizon) = guarded_with("p.toml", policy, &["--policy", "p.toml"]).await;
    remember(&horizon, vec![Past::of(10), Past { funder: SCAM, ..Past::of(11) }]);
    assert_eq!(guard.findings(&xdr(tx([pay(10), trust(SCAM, 1)]))).await, NOTHING);
    assert!(
        guard.submit(&xdr(tx([pay(11)]))).await.detail().contains("2 out of 7 (Close to fraud")
    );
    horizon.script(|_| Some(Reply::HangUp));
    assert_eq!(guard.findings(&xdr(tx([pay(12)]))).await, ["unchecked/annotate"]);
}

#[tokio::test]
async fn ofacs_files_are_read_from_disk_and_from_a_server() {
    let (whole, id) = (
        ether(7),
        format!("<idType>Digital Currency Address - ETH</idType><idNumber>{}</idNumber>", ether(8)),
    );
    let (start, end) = whole.split_at(20);
    let list =
        format!("7,\"DOE\",{}\"Digital Currency Address - ETH {start}\"\r\n", "-0- ,".repeat(9));
    let (comments, xml) = (
        format!("7,\"{end}.\"\r\n"),
        format!("<sdnList><sdnEntry><idList><id>{id}</id></idList></sdnEntry></sdnList>"),
    );
    let dir = tempfile::tempdir().unwrap();
    for (name, content) in [("sdn.csv", list), ("sdn_comments.csv", comments), ("sdn.xml", xml)] {
        fs::write(dir.path().join(name), content).unwrap();
    }
    let folder = dir.path().display().to_string();
    let files = folder.clone();
    let server = Mock::start(None, move |seen| {
        response(200, &[], fs::read(files.clone() + seen.uri.path()).unwrap()).into()
    })
    .await;
    for place in [&folder, &server.url] {
        let lists = ["sdn.csv", "sdn.xml"].map(|name| format!("--list=sanctioned={place}/{name}"));
        let client = client(&[], &[&lists[0], &lists[1]]).await;
        for n in [7, 8] {
            assert_eq!(client.score_on("eth", &ether(n)).await, "1: [4000,4008]");
        }
    }
}

#[tokio::test]
async fn low_trust_scores_every_party_however_many() {
    let policy = "rule = [{ name = 't', check = 'low_trust', roles = ['source', 'destination'], \
        min_score = 2, action = 'reject', on_unavailable = 'reject' }]";
    let (guard, _horizon) = guarded_with("p.toml", policy, &["--policy", "p.toml"]).await;
    let payroll = xdr(tx((100..200).map(pay)));
    eventually("all 101 are scored", async || guard.submit(&payroll).await.status == 200).await;
}

#[tokio::test]
async fn low_trust_still_fires_once_a_hanging_directory_has_used_up_the_time() {
    let hanging = Service::start().await;
    hanging.mock.script(|_| Some(Reply::Silence));
    let policy = "on_unavailable = 'annotate'\n\
        rule = [{ name = 't', check = 'low_trust', min_score = 2, action = 'reject' }]";
    let flags = ["--policy=p.toml", "--directory=directory.json", "--directory", &hanging.source];
    let flags = [&flags[..], &["--directory-mode=lookup"]].concat();
    let (guard, _horizon) = guarded_with("p.toml", policy, &flags).await;
    assert_eq!(guard.findings(&xdr(tx([pay(SCAM)]))).await, ["low_trust/reject"]);
}

#[tokio::test]
async fn a_single_payment_is_scored_after_a_payout_has_spent_its_half_of_the_limit() {
    let policy = "rule = [{ name = 't', check = 'low_trust', min_score = 4, action = 'reject' }]";
    let (guard, horizon) = guarded_with("p.toml", policy, &["--policy", "p.toml"]).await;
    let limit = [("x-ratelimit-limit", "101"), ("x-ratelimit-remaining", "35")];
    horizon.script(move |_| Some(response(404, &limit, r#"{"type": "/not_found"}"#).into()));
    assert!(
        guard.findings(&xdr(tx((100..200).map(pay)))).await.contains(&"unchecked/annotate".into())
    );
    remember(&horizon, vec![Past { funder: SCAM, ..Past::of(10) }]);
    assert_eq!(guard.findings(&xdr(tx([pay(10)]))).await, ["low_trust/reject"]);
}
