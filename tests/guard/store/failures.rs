//! Whatever befalls the guard or its store, nothing leaves unrecorded.

use std::{fs, path::PathBuf, process::Command};

use crate::support::*;

on_both_stores!(
    a_kill_under_load_loses_nothing,
    a_stuck_store_holds_payments_back,
    a_stop_under_load_is_clean
);

async fn a_kill_under_load_loses_nothing(site: Site) {
    let (guard, load) = (site.guard(&[]).await, Load::default());
    let crash = async {
        let sent = submitted(&site.horizon).len();
        site.horizon.next(Reply::Silence);
        eventually("one hangs", async || submitted(&site.horizon).len() > sent + 20).await;
        guard.signal(rustix::process::Signal::KILL);
    };
    load.during(&[&guard], crash).await;
    let records = load.audit(&site, &site.guard(&[]).await).await;
    assert!(records.iter().any(|record| record["outcome"] == "unknown"));
}

async fn a_stop_under_load_is_clean(site: Site) {
    let (mut guard, load) = (site.guard(&["--decision-retention=1day"]).await, Load::default());
    let stop = async {
        guard.terminate();
        guard.wait_for_log("stopped").await;
    };
    load.during(&[&guard], stop).await;
    assert!(guard.exit_status().await.success());
    let log = guard.log();
    let (_, stopping) = log.split_once("draining").unwrap();
    assert!(!stopping.contains("WARN") && !stopping.contains("ERROR"), "{stopping}");
    // The file alone is then a whole backup.
    let wal = fs::metadata(site.data_dir().join("horizon-guard.sqlite-wal"));
    assert_eq!(wal.map_or(0, |wal| wal.len()), 0);
    let records = load.audit(&site, &site.guard(&[]).await).await;
    assert!(records.iter().all(|record| record["outcome"] == "succeeded"));
}

async fn a_stuck_store_holds_payments_back(site: Site) {
    let (guard, load) = (site.guard(&[]).await, Load::default());
    let buffered = site.guard(&["--decision-log", "buffered"]).await;
    let lock =
        if site.postgres.is_some() { "BEGIN; LOCK TABLE decisions" } else { "BEGIN IMMEDIATE" };
    let jam = async {
        // On SQLite, the lock is free only between two of the guard's writes.
        let holder = site.sql(lock).await;
        assert_eq!(buffered.submit(&numbered(-1)).await.status, 200);
        load.is_held_back(&guard).await;
        drop(holder);
        load.passes(100).await;
    };
    load.during(&[&guard], jam).await;
    load.audit(&site, &buffered).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn two_guards_recover_from_a_restart_of_postgres() {
    let mut postgres = Cluster::new().await;
    let site = Site::on(Postgres::of(&postgres)).await;
    site.sql("ALTER ROLE guard SET synchronous_commit = off").await;
    let (one, other, load) = (site.guard(&[]).await, site.guard(&[]).await, Load::default());
    let restart = async {
        postgres.stop();
        load.is_held_back(&one).await;
        load.is_held_back(&other).await;
        postgres.start().await;
    };
    load.during(&[&one, &other], restart).await;
    // With no traffic, as behind a load balancer that has dropped them.
    for (guard, sequence) in [(one.ready().await, -1), (other.ready().await, -2)] {
        assert_eq!(guard.submit(&numbered(sequence)).await.status, 200);
        load.audit(&site, &guard).await;
    }
}

struct SmallDisk(PathBuf);

impl SmallDisk {
    fn mount(place: PathBuf) -> Self {
        fs::create_dir(&place).unwrap();
        let mount = Command::new("mount")
            .args(["-t", "tmpfs", "-o", "size=80m", "tmpfs"])
            .arg(&place)
            .status();
        assert!(mount.unwrap().success());
        Self(place)
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        Command::new("umount").arg("--lazy").arg(&self.0).status().ok();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs the right to mount a tmpfs"]
async fn the_guard_recovers_from_a_full_disk() {
    let site = Site::on_sqlite().await;
    let disk = SmallDisk::mount(site.data_dir());
    let (guard, load, ballast) = (site.guard(&[]).await, Load::default(), disk.0.join("ballast"));
    let fill = async {
        assert!(fs::write(&ballast, vec![1; 80 << 20]).is_err());
        load.is_held_back(&guard).await;
        guard.wait_for_log("disk is full").await;
        fs::remove_file(&ballast).unwrap();
        load.passes(100).await;
    };
    load.during(&[&guard], fill).await;
    let records = load.audit(&site, &guard).await;
    assert!(records.iter().all(|record| record["outcome"] == "succeeded"));
}
