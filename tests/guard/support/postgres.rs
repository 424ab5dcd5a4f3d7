//! A PostgreSQL cluster of a test's own, on a free loopback port.

use std::{
    fs,
    os::unix::{fs::chown, process::CommandExt},
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use sqlx::{AnyConnection, Connection};
use tempfile::TempDir;

use super::{closed_port, eventually};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

pub(crate) struct Postgres {
    pub(crate) url: String,
    port: String,
    /// Keeps the port while the server is down.
    _reservation: tokio::net::TcpSocket,
    server: Option<Child>,
    dir: TempDir,
}

impl Postgres {
    pub(crate) async fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        if geteuid().is_root() {
            chown(dir.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let (reservation, address) = closed_port();
        reservation.set_reuseaddr(true).unwrap();
        let url = format!("postgres://guard:s3cret@{address}/postgres");
        let port = address.rsplit(':').next().unwrap().to_owned();
        let mut postgres = Self { url, port, _reservation: reservation, server: None, dir };
        let options =
            ["-D", "data", "-U", "guard", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"];
        let made = postgres.program("initdb").args(options).output().expect("install PostgreSQL");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        postgres.start().await;
        postgres
    }

    pub(crate) async fn start(&mut self) {
        let mut server = self.program("postgres");
        server.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port]);
        self.server = Some(server.stderr(Stdio::null()).spawn().unwrap());
        let answers = async || AnyConnection::connect(&self.url).await.is_ok();
        eventually("PostgreSQL answers", answers).await;
    }

    /// With no checkpoint, as in a crash.
    pub(crate) fn stop(&mut self) {
        if let Some(mut server) = self.server.take() {
            kill_process(Pid::from_child(&server), Signal::QUIT).ok();
            server.wait().ok();
        }
    }

    /// Debian keeps the server's programs off the `PATH`.
    fn program(&self, name: &str) -> Command {
        let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let places = versions.map(|version| version.path().join("bin").join(name));
        let mut command =
            Command::new(places.filter(|p| p.exists()).max().unwrap_or(PathBuf::from(name)));
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.current_dir(self.dir.path());
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}
