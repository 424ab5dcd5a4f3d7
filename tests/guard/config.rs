//! `--config`: one file for every command.

use std::{fs, path::PathBuf};

use tempfile::TempDir;

use crate::support::*;

/// A folder with a file of settings. Commands run somewhere else.
struct Settings(TempDir);

impl Settings {
    fn new(text: &str, others: &[(&str, &str)]) -> Self {
        let dir = workplace();
        for (name, content) in others.iter().chain([&("guard.toml", text)]) {
            fs::write(dir.path().join(name), content).unwrap();
        }
        Self(dir)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn flag(&self) -> String {
        format!("--config={}", self.path("guard.toml").display())
    }

    /// Gives the exit code, and all output.
    fn run(&self, arguments: &[&str], variables: &[(&str, &str)]) -> (i32, String) {
        let elsewhere = workplace();
        let mut command = command(elsewhere.path());
        let output = command
            .arg(self.flag())
            .args(arguments)
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }
}

#[tokio::test]
async fn every_command_works_from_the_same_file() {
    let horizon = horizon().await;
    let text = r#"
        version = 1
        horizon = [{ file = "horizon.url" }]
        upstream-header = [{ file = "headers" }, "X-Plain: 1"]
        require-key = true
        listing-requests = false
        max-connections = 1_000
        policy = "ours.toml"
        client-policy = ["watching=monitor"]
        list = "malicious=cases.csv#Suspect"
    "#;
    let settings = Settings::new(
        text,
        &[
            ("horizon.url", &format!("{}\r\n", horizon.url)),
            ("headers", "X-Key: s3cret\nX-Other: 2\n"),
            ("ours.toml", include_str!("../../policies/exchange.toml")),
            ("cases.csv", &format!("Suspect,Victim\n{},{}", g(8), g(STRANGER))),
        ],
    );
    // A key must take its policy neither from the file nor from the guard's variable.
    let (_, said) =
        settings.run(&["keys", "create", "payouts"], &[("HORIZON_GUARD_POLICY", "exchange")]);
    let key = said.lines().next().unwrap();
    assert!(said.contains("No guard has run on this store yet"));
    let guard = Guard::spawn(workplace(), &["serve", &settings.flag()]).await.ready().await;
    let stolen = xdr(tx([pay(8)]));
    assert_eq!(guard.submit(&clean()).await.status, 401);
    assert_eq!(
        [guard.submit_as(key, &clean()).await.status, guard.submit_as(key, &stolen).await.status],
        [200, 400]
    );
    let headers = &posts(&horizon)[0].headers;
    assert_eq!(["x-key", "x-other", "x-plain"].map(|name| &headers[name]), ["s3cret", "2", "1"]);
    assert!(settings.path("horizon-guard-data/horizon-guard.sqlite").exists());

    assert_eq!(settings.run(&["check", "--", &stolen], &[]).0, 1);
    assert_eq!(settings.run(&["check", "--under=watching", &stolen], &[]).0, 0);
    assert!(settings.run(&["replay"], &[]).1.contains("2 decisions replayed under"));
    assert!(settings.run(&["replay"], &[]).1.contains(": 0 would change"));
    // These need none of the secrets.
    fs::remove_file(settings.path("headers")).unwrap();
    for arguments in [
        &["decisions"][..],
        &["deposits"],
        &["approvals", "list"],
        &["policy", "show"],
        &["freeze"],
    ] {
        let (code, said) = settings.run(arguments, &[]);
        assert!(code == 0 && !said.contains("No guard has run"), "{said}");
    }
    assert_eq!(guard.submit_as(key, &numbered(7)).await.status, 503);
}

#[test]
fn a_store_in_the_working_folder_is_not_left_behind_in_silence() {
    let (settings, dir) = (Settings::new("", &[]), workplace());
    let create =
        |flags: &[&str]| command(dir.path()).args(["keys", "create"]).args(flags).output().unwrap();
    assert!(create(&["a"]).status.success());
    assert!(
        String::from_utf8_lossy(&create(&["b", &settings.flag()]).stderr)
            .contains("set `data-dir`")
    );
    fs::write(dir.path().join("here.toml"), "").unwrap();
    assert!(
        String::from_utf8_lossy(&create(&["a", "--config=here.toml"]).stderr)
            .contains("already named a")
    );
}

#[test]
fn a_flag_wins_over_a_variable_and_that_over_the_file() {
    let text = "policy = 'monitor'\nlist = ['malicious=a.txt']\njson = true\nlog-format = 'json'";
    let settings = Settings::new(text, &[("a.txt", &g(8))]);
    let decision = |flags: &[&str], variables: &[_]| {
        let (_, said) = settings.run(&[&["check", &g(8)], flags].concat(), variables);
        let mut lines = said.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        (lines.next().unwrap()["decision"].take(), said.contains("replaces all that `list` names"))
    };
    let (strict, other) = ([("HORIZON_GUARD_POLICY", "default")], "malicious=directory.json");
    assert_eq!(decision(&[], &[]), (json!("annotate"), false));
    assert_eq!(decision(&[], &strict), (json!("reject"), false));
    assert_eq!(decision(&["--policy=monitor"], &strict), (json!("annotate"), false));
    assert_eq!(
        decision(
            &[],
            &[("HORIZON_GUARD_POLICY", ""), ("HORIZON_GUARD_LIST", ""), ("HORIZON_GUARD_JSON", "")]
        ),
        (json!("annotate"), false)
    );
    assert_eq!(decision(&["--list", other], &[]), (json!("forward"), true));
    assert_eq!(decision(&[], &[("HORIZON_GUARD_LIST", other)]), (json!("forward"), true));

    let mut by_variable = command(settings.0.path());
    by_variable
        .args(["check", &g(8), "--policy=default"])
        .env("HORIZON_GUARD_CONFIG", "guard.toml");
    assert_eq!(by_variable.output().unwrap().status.code(), Some(1));
}

#[test]
fn a_mistake_is_named_with_its_line_and_no_secret() {
    for (text, expected) in [
        (
            "# Ours\n\npolcy = 'exchange'",
            "guard.toml:3:1: unknown key `polcy`\n = help: did you mean `policy`?",
        ),
        ("database_url = 'postgres://u:s3cret@h/d'", "did you mean `database-url`?"),
        ("[serve]\nlisten = 'a'", "the file has no sections"),
        ("[[rule]]\nname = 'a'", "rules belong in a policy file"),
        ("config = 'other.toml'", "unknown key `config`"),
        ("version = 2\nnew-key = 1", "guard.toml:1:11: unknown version"),
        ("notify-secret = s3cret", "guard.toml:1:17: "),
        ("policy = 'a'\npolicy = 'b'", "guard.toml:2:1: duplicate key"),
        ("require-key = 'false'", "write true or false"),
        ("admin = true", "it would apply to every new key"),
        ("role = 'admin'", "it would apply to every new key"),
        ("ca-file = { file = 'two' }", "is a path already"),
        ("policy = ['a', 'b']", "it takes one value"),
        ("directory = []", "does not turn the default off"),
        ("list = [true]", "write text in quotes"),
        ("directory-key = { env = 's3cret' }", "write text in quotes"),
        (
            "\ndirectory-refresh = 10",
            "guard.toml:2:21: invalid value '10' for '--directory-refresh <DUR>': write it like",
        ),
        (
            "database-url = 'mysql://u:s3cret@h/d'",
            "guard.toml:1:16: invalid value for '--database-url <URL>'",
        ),
        ("list = ['malicious=h.example/s3cret']", "neither a file that exists, nor a URL"),
        (
            "directory-key = { file = 's3cret' }",
            "guard.toml:1:17: cannot read the file that it names, relative to",
        ),
        ("directory-key = { file = 'empty' }", "is empty"),
        ("directory-key = { file = 'two' }", "has several lines"),
    ] {
        let settings = Settings::new(text, &[("empty", "\n"), ("two", "s3cret\ns3cret")]);
        let (code, said) = settings.run(&["check", &clean()], &[]);
        assert!(code == 2 && said.contains(expected) && !said.contains("s3cret"), "{text}: {said}");
        assert_eq!(settings.run(&["check", "--help"], &[]).0, 0, "{text}");
    }
    let settings = Settings::new("", &[]);
    fs::remove_file(settings.path("guard.toml")).unwrap();
    assert!(settings.run(&["keys", "list"], &[]).1.contains("cannot read --config"));
}
