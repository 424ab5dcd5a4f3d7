//! `check`, `policy`, `demo`, and a start that fails.

use std::{fs, path::Path};

use crate::support::*;

/// The exit code, and stdout followed by stderr.
fn run(dir: &Path, arguments: &[&str]) -> (i32, String) {
    finish(command(dir).args(arguments))
}

fn finish(command: &mut std::process::Command) -> (i32, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

fn files(dir: &Path) -> usize {
    fs::read_dir(dir).unwrap().count()
}

#[test]
fn check_reports_for_a_person_and_leaves_no_files() {
    let dir = workplace();
    let twice = xdr(tx([SCAM, STRANGER, SCAM].map(pay)));
    let (code, report) =
        run(dir.path(), &["check", "--network-passphrase", PASSPHRASE, &clean(), &twice]);
    let expected = format!(
        "FORWARD   argument 1: payment
          GAAQCAIB…AEAQDZ7H pays 0.0000001 XLM to {stranger}.
          hash {}

REJECT    argument 2: payment ×3
          GAAQCAIB…AEAQDZ7H pays 0.0000001 XLM to {scam}. (×2)
          GAAQCAIB…AEAQDZ7H pays 0.0000001 XLM to {stranger}.
          hash {}
   reject The destination {scam} (Fake Staking) is listed as malicious. (×2)
          operation 0, 2; rule listed-counterparty; tags malicious; source directory.json

2 envelopes: 1 to forward, 0 to annotate, 1 to reject. Nothing was sent.
",
        hash_of(&clean()),
        hash_of(&twice),
        scam = g(SCAM),
        stranger = g(STRANGER),
    );
    assert_eq!((code, report, files(dir.path())), (1, expected, 1));
    assert_eq!(run(dir.path(), &["check", &flagged()]).0, 0);
}

#[test]
fn check_keeps_json_lines_in_step_with_its_input() {
    let dir = workplace();
    let path = dir.path().join("batch.txt");
    fs::write(&path, format!("\u{feff}# today\r\n{}\r\n\r\nAAAA\r\n{}", blocked(), clean()))
        .unwrap();
    let (code, output) =
        finish(command(dir.path()).args(["check", "--json"]).stdin(fs::File::open(path).unwrap()));
    let lines: Vec<Value> =
        output.lines().take(3).map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        json!([code, lines[0]["decision"], lines[1]["input"], lines[2]["decision"]]),
        json!([2, "reject", "stdin:4", "forward"])
    );
}

#[test]
fn check_takes_wrapped_base64_and_names_a_missing_file() {
    let dir = workplace();
    let wrapped = blocked().as_bytes().chunks(76).collect::<Vec<_>>().join(&b'\n');
    let wrapped = String::from_utf8(wrapped).unwrap();
    assert_eq!(run(dir.path(), &[vec!["check"], wrapped.lines().collect()].concat()).0, 1);
    assert_eq!(run(dir.path(), &["check", &format!("{}\n{}", clean(), blocked())]).0, 1);
    fs::write(dir.path().join("tx.b64"), wrapped).unwrap();
    assert_eq!(run(dir.path(), &["check", "tx.b64"]).0, 1);
    let (code, said) = run(dir.path(), &["check", "tx.txt"]);
    assert_eq!(code, 2, "{said}");
    assert!(said.contains("no file is named tx.txt"), "{said}");
    let (code, said) = run(dir.path(), &["check", "--directory-key", "Bearer", "s3cret"]);
    assert_eq!(code, 2, "{said}");
    assert!(said.contains("nor a file"), "{said}");
    assert!(!said.contains("s3cret"), "{said}");
    assert_eq!(run(dir.path(), &["check"]).0, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn check_names_addresses_only_in_look_up_mode_and_fails_closed() {
    let (dir, service) = (workplace(), Service::start().await);
    let check = |flags: &[&str]| {
        let source =
            ["check", &blocked(), "--directory", &service.source, "--directory-rate", "1000"];
        run(dir.path(), &[&source, flags].concat()).0
    };
    assert_eq!((check(&[]), service.lookups().len()), (1, 0));
    assert_eq!((check(&["--directory-mode=lookup"]), service.lookups().concat().len()), (1, 3));
    service.go_down();
    assert_eq!((check(&[]), files(dir.path())), (2, 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn check_and_replay_in_the_guards_folder_use_its_blocks_uploads_and_mirror() {
    let service = Service::start().await;
    let (guard, _horizon) = guarded(&["--directory", &service.source]).await;
    let key = command(guard.dir()).args(["keys", "create", "ops", "--admin"]).output().unwrap();
    let key = String::from_utf8(key.stdout).unwrap();
    for (path, body) in [
        (format!("/api/entries/{}", g(8)), json!({"tags": ["malicious"]}).to_string()),
        ("/api/lists/ours?tag=malicious".to_owned(), g(9)),
    ] {
        let request = guard.admin_request(http::Method::PUT, &path).bearer_auth(key.trim());
        assert_eq!(send(request.body(body)).await.status, 200);
    }
    assert_eq!(guard.submit(&clean()).await.status, 200);
    eventually("it is saved", async || guard.saved_mirrors().concat().contains(&g(SCAM))).await;

    service.go_down();
    for (account, expected) in [(8, 1), (9, 1), (SCAM, 1), (STRANGER, 0)] {
        for subject in [g(account), xdr(tx([pay(account)]))] {
            let (code, said) =
                run(guard.dir(), &["check", "--directory", &service.source, &subject]);
            assert_eq!(code, expected, "{said}");
        }
    }
    assert_eq!(run(guard.dir(), &["replay", "--directory", &service.source]).0, 0);
    assert_eq!(service.lookups().len(), 0);
}

#[test]
fn check_fails_on_a_store_that_it_cannot_look_for() {
    let dir = workplace();
    fs::write(dir.path().join("horizon-guard-data"), "not a folder").unwrap();
    let (code, said) = run(dir.path(), &["check", &clean()]);
    assert_eq!(code, 2, "{said}");
    assert!(said.contains("cannot open the store"), "{said}");
}

#[test]
fn a_shown_policy_can_be_edited_and_checked() {
    let dir = workplace();
    let (_, shown) = run(dir.path(), &["policy", "show", "wallet"]);
    fs::write(dir.path().join("ours.toml"), &shown).unwrap();
    let valid = "ours.toml is valid: 20 rules, 0 exceptions\n".to_owned();
    assert_eq!(run(dir.path(), &["policy", "check", "ours.toml"]), (0, valid));
    fs::write(dir.path().join("ours.toml"), shown.replace("action =", "acton =")).unwrap();
    let (code, said) = run(dir.path(), &["policy", "check", "ours.toml"]);
    assert_eq!((code, said.matches("did you mean `action`?").count()), (2, 20));
}

#[test]
fn a_policy_is_told_of_the_checks_that_it_lacks() {
    let dir = workplace();
    let (_, shown) = run(dir.path(), &["policy", "show", "exchange"]);
    let (older, _) = shown.split_once("# An account is merged away").unwrap();
    fs::write(dir.path().join("ours.toml"), older).unwrap();
    let (code, said) = run(dir.path(), &["policy", "check", "ours.toml"]);
    let lacking = "sweep, hidden_transfer, open_allowance, no_price_limit, high_fee, stranded_funds, burn, \
        repeated_payment";
    assert!(code == 0 && said.contains(&format!("for these checks: {lacking}\n")), "{said}");
}

#[test]
fn a_bad_start_names_its_cause_and_no_secret() {
    let dir = workplace();
    fs::write(dir.path().join("typo.txt"), format!("{}\n{}A\n", g(8), g(9))).unwrap();
    let (_closed, address) = closed_port();
    let (nowhere, taken) =
        (format!("http://{address}"), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let taken = taken.local_addr().unwrap().to_string();
    for (flags, cause) in [
        (["--list", "malicious=typo.txt"].as_slice(), "typo.txt: line 2"),
        (&["--list", "malicous=typo.txt"], "did you mean `malicious`"),
        (&["--list", "http://127.0.0.1/s3cret?a=b"], "TAG=FILE"),
        (&["--directory", "absent.csv"], "absent.csv"),
        (&["--directory", "127.0.0.1/s3cret"], "http://"),
        (&["--directory", "ftp://127.0.0.1/s3cret"], "http://"),
        (&["--directory", &nowhere, "--data-dir", "typo.txt/x"], "--data-dir"),
        (&["--policy", "walet"], "did you mean `wallet`"),
        (&["--ca-file", "typo.txt"], "no PEM certificate"),
        (&["--upstream-header", "s3cret"], "Name: value"),
        (&["--upstream-header", "X-Key:Bearer", "s3cret"], "quotes"),
        (&["--upstream-timeout", "65"], "500ms"),
        (&["--listen", &taken], "(--listen)"),
        (&["--listen", "192.0.2.1:8800"], "--allow-anonymous"),
        (&["--client-policy", "a=wallet"], "needs --require-key"),
    ] {
        let (code, said) = run(dir.path(), &[&["serve", "--horizon", &nowhere], flags].concat());
        assert_eq!(code, 2, "{flags:?}: {said}");
        assert!(said.contains(cause), "{flags:?}: {said}");
        assert!(!said.contains("s3cret"), "{flags:?}: {said}");
    }
    for url in ["127.0.0.1/s3cret", "http://127.0.0.1/?key=s3cret"] {
        for flags in [["serve"].as_slice(), &["serve", "--help"]] {
            let (_, said) =
                finish(command(dir.path()).args(flags).env("HORIZON_GUARD_HORIZON", url));
            assert!(said.contains("--horizon"), "{said}");
            assert!(!said.contains("s3cret"), "{said}");
        }
    }
}

#[test]
fn a_variable_holds_several_values() {
    let dir = workplace();
    fs::write(dir.path().join("a"), g(9)).unwrap();
    fs::write(dir.path().join("b"), g(STRANGER)).unwrap();
    let mut check = command(dir.path());
    check
        .args(["check", &clean()])
        .env("HORIZON_GUARD_LIST", "scam=a, unsafe=b")
        .env("HORIZON_GUARD_JSON", "1");
    let (code, said) = finish(&mut check);
    assert_eq!(code, 1, "{said}");
    assert!(said.starts_with('{'), "{said}");
    assert!(said.contains("names the tag `scam`"), "{said}");
    let (code, said) = finish(check.args(["--list", "unsafe=a"]));
    assert_eq!(code, 0, "{said}");
    assert!(said.contains("replaces all that HORIZON_GUARD_LIST names"), "{said}");
}

#[tokio::test]
async fn the_demos_curl_lines_do_what_they_say_and_it_leaves_no_files() {
    let mut guard = Guard::spawn(workplace(), &["demo"]).await.ready().await;
    let printed = fs::read_to_string(guard.dir().join("stdout")).unwrap();
    let start = format!("curl -i {}/transactions --data-urlencode 'tx=", guard.url);
    let mut decisions = Vec::new();
    let mut told = Vec::new();
    for step in printed.split("\n\n").filter_map(|step| Some(step.split_once('\n')?.1)) {
        if let Some(envelope) = step.strip_prefix(&start).and_then(|rest| rest.strip_suffix('\'')) {
            let answer = guard.submit(envelope).await;
            assert_eq!(answer.status == 200, answer.text.contains("stand-in"));
            decisions.push(answer.header("guard-decision").to_owned());
        } else if step.contains("/guard/check") {
            for envelope in step.split('\'').filter_map(|part| part.strip_prefix("tx=")) {
                told.push(
                    guard.verdict(envelope).await["simulation"]["summaries"][0]["message"].take(),
                );
            }
        } else if let Some((url, envelope)) = step.split_once(" --data-urlencode 'tx=") {
            let http = client(rustls::RootCertStore::empty()).build().unwrap();
            let around = http.post(url.strip_prefix("curl -i ").unwrap());
            let answer = send(around.body(form(envelope.trim_end_matches('\'')))).await;
            decisions.push(answer.json["extras"]["result_codes"]["transaction"].to_string());
        } else if step.contains("/approve") {
            let (_, key) = printed.split_once("#key=").unwrap();
            let keyed = |method, path: &str| {
                send(
                    guard
                        .admin_request(method, path)
                        .header("x-api-key", key.lines().next().unwrap()),
                )
            };
            let pending = keyed(http::Method::GET, "/api/approvals?status=pending").await.json;
            let id = pending["_embedded"]["records"][0]["id"].as_str().unwrap();
            keyed(http::Method::POST, &format!("/api/approvals/{id}/approve")).await;
        }
    }
    let expected = "forward annotate reject reject reject annotate reject annotate \"tx_bad_auth\" forward reject";
    assert_eq!(decisions.join(" "), expected);
    assert_eq!(
        told,
        ["You send 100 XLM, and get about 23.1 USDC.", "You send 5000 USDC, and get nothing back."]
    );
    assert!(!guard.log().contains("WARN") && !guard.log().contains("ERROR"), "{}", guard.log());
    let findings =
        Vec::from_iter(guard.logged("screened").iter().map(|line| line["findings"].to_string()));
    assert!(
        findings[4].contains("lockout") && findings[5].contains("hidden_transfer"),
        "{findings:?}"
    );
    guard.terminate();
    assert!(guard.exit_status().await.success());
    assert_eq!(files(guard.dir()), 3, "the directory, stdout and stderr");
}

#[test]
fn completions_name_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let output = command(workplace().path()).args(["completions", shell]).output().unwrap();
        let script = String::from_utf8(output.stdout).unwrap();
        assert!(script.contains("replay"), "{shell}");
        assert!(script.contains("decision-log"), "{shell}");
    }
}
