//! A running guard follows its policy and list files.

use std::{fs, os::unix::fs::symlink, path::Path};

use crate::support::*;

const DEFAULT: &str = include_str!("../../policies/default.toml");
const MONITOR: &str = include_str!("../../policies/monitor.toml");

/// As Kubernetes updates a ConfigMap: a new folder, and then one rename of a link to it.
fn publish(dir: &Path, version: &str, policy: &str, list: &str) {
    fs::create_dir(dir.join(version)).unwrap();
    fs::write(dir.join(version).join("policy.toml"), policy).unwrap();
    fs::write(dir.join(version).join("list.txt"), list).unwrap();
    symlink(version, dir.join("..next")).unwrap();
    fs::rename(dir.join("..next"), dir.join("..data")).unwrap();
}

async fn decides(guard: &Guard, envelope: &str, decision: &str) {
    eventually(decision, async || guard.verdict(envelope).await["decision"] == decision).await;
}

#[tokio::test]
async fn a_config_maps_swap_is_followed_and_a_bad_one_keeps_the_last() {
    let site = Site::on_sqlite().await;
    let dir = site.dir.path();
    publish(dir, "..1", MONITOR, &g(9));
    for name in ["policy.toml", "list.txt"] {
        symlink(format!("..data/{name}"), dir.join(name)).unwrap();
    }
    let flags = [
        format!("--policy={}/policy.toml", dir.display()),
        format!("--list=unsafe={}/list.txt", dir.display()),
    ];
    let guard = site.guard(&[&flags[0], &flags[1]]).await;
    publish(dir, "..2", DEFAULT, &g(STRANGER));
    decides(&guard, &clean(), "reject").await;
    guard.submit(&clean()).await;
    let version = site.records(&guard, "/api/decisions").await[0]["policy_version"].clone();
    assert_eq!(
        site.get(&guard, &format!("/api/policies/{}", version.as_str().unwrap())).await.text,
        DEFAULT
    );

    let failing = async || {
        [
            guard.metric("reload_failing{kind=\"policy\"}").await,
            guard.metric("reload_failing{kind=\"source\"}").await,
        ]
    };
    publish(dir, "..3", &MONITOR.replace("action", "acton"), "GABC");
    eventually("both fail", async || failing().await == [1.0; 2]).await;
    guard.wait_for_log("the last good policy stays").await;
    assert!(
        site.get(&guard, "/api/status").await.json["faults"][0]["cause"]
            .as_str()
            .unwrap()
            .contains("acton")
    );
    assert_eq!(guard.submit(&clean()).await.status, 400);

    publish(dir, "..4", DEFAULT, &g(9));
    eventually("both recover", async || failing().await == [0.0; 2]).await;
    decides(&guard, &clean(), "forward").await;
}

#[tokio::test]
async fn sighup_reads_what_shows_no_change() {
    let lists = Mock::start(None, |_| response(200, &[], g(9)).into()).await;
    let flags = ["--policy=p.toml", &format!("--list=unsafe={}", lists.url)];
    let (guard, _horizon) = guarded_with("p.toml", MONITOR, &flags).await;
    lists.script(|_| Some(response(200, &[], g(STRANGER)).into()));
    let (path, same_length) = (
        guard.dir().join("p.toml"),
        MONITOR.replace("action = \"annotate\"", "action =   \"reject\""),
    );
    let modified = fs::metadata(&path).unwrap().modified().unwrap();
    fs::write(&path, same_length).unwrap();
    fs::File::open(&path).unwrap().set_modified(modified).unwrap();
    guard.signal(rustix::process::Signal::HUP);
    decides(&guard, &clean(), "reject").await;
}
