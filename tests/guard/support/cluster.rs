//! A PostgreSQL server on a free loopback port.

use std::{
    fs,
    os::unix::{
        fs::{PermissionsExt, chown},
        process::CommandExt,
    },
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::LazyLock,
};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

use super::{Database, closed_port, eventually};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

/// Stops the server and removes its folder once standard input closes, as it does however the
/// tests end. A `static` is never dropped.
const UNTIL_INPUT_ENDS: &str = r#""$@" & read -r _; kill -QUIT $!; wait; rm -rf "$0""#;

pub(crate) struct Cluster {
    pub(crate) url: String,
    port: String,
    /// Keeps the port while the server is down.
    _reservation: tokio::net::TcpSocket,
    server: Option<Child>,
    pooler: Option<Child>,
    dir: TempDir,
}

impl Cluster {
    /// For a test that stops or reconfigures the server. Any other takes a `Postgres`.
    pub(crate) async fn new() -> Self {
        let mut cluster = Self::init();
        cluster.start().await;
        cluster
    }

    /// The one that lasts as long as this process.
    pub(super) async fn shared() -> &'static Self {
        static SHARED: LazyLock<Cluster> = LazyLock::new(|| {
            let mut cluster = Cluster::init();
            let server = cluster.server_command();
            let mut shell = cluster.program("sh");
            shell.args(["-c", UNTIL_INPUT_ENDS]).arg(cluster.dir.path());
            shell.arg(server.get_program()).args(server.get_args());
            shell.args(["-c", "max_connections=500", "-c", "fsync=off"]);
            // Ctrl-C must not end the shell before it has tidied up.
            shell.process_group(0);
            shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
            cluster.server = Some(shell.spawn().unwrap());
            cluster
        });
        SHARED.answers().await;
        &SHARED
    }

    fn init() -> Self {
        let dir = tempfile::tempdir().unwrap();
        if geteuid().is_root() {
            chown(dir.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let (reservation, address) = closed_port();
        reservation.set_reuseaddr(true).unwrap();
        let url = format!("postgres://guard:s3cret@{address}/postgres");
        let port = address.rsplit(':').next().unwrap().to_owned();
        let cluster =
            Self { url, port, _reservation: reservation, server: None, pooler: None, dir };
        let options =
            ["-D", "data", "-U", "guard", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"];
        let made = cluster.program("initdb").args(options).output().expect("install PostgreSQL");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        cluster
    }

    pub(crate) async fn start(&mut self) {
        self.server = Some(self.server_command().stderr(Stdio::null()).spawn().unwrap());
        self.answers().await;
    }

    fn server_command(&self) -> Command {
        let mut server = self.program("postgres");
        server.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port]);
        server
    }

    async fn answers(&self) {
        eventually("PostgreSQL answers", async || self.connect().await.is_ok()).await;
    }

    /// To the server itself, past any pooler.
    pub(crate) async fn connect(&self) -> Result<Database, tokio_postgres::Error> {
        Database::postgres(&self.url_of("postgres")).await
    }

    pub(super) fn url_of(&self, database: &str) -> String {
        format!("postgres://guard:s3cret@127.0.0.1:{}/{database}", self.port)
    }

    /// Does not panic, since a failing test calls it too.
    pub(super) fn drop_database(&self, name: &str) {
        let options = ["-h", "127.0.0.1", "-p", &self.port, "-U", "guard", "--force", name];
        self.program("dropdb").args(options).output().ok();
    }

    /// Writes a file that only the server's user can read, and gives its path.
    pub(crate) fn write(&self, name: &str, content: &str) -> PathBuf {
        let path = self.dir.path().join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        if geteuid().is_root() {
            chown(&path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        path
    }

    /// Puts PgBouncer, with its default settings, between the server and `url`.
    pub(crate) async fn pool(&mut self, mode: &str, server_connections: usize) {
        let (reservation, address) = closed_port();
        reservation.set_reuseaddr(true).unwrap();
        let port = address.rsplit(':').next().unwrap();
        self.write("users.txt", r#""guard" "s3cret""#);
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\n\
             listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = scram-sha-256\nauth_file = users.txt\n\
             pool_mode = {mode}\ndefault_pool_size = {server_connections}\n",
            self.port
        );
        let mut pooler = self.program("pgbouncer");
        pooler.arg(self.write("pgbouncer.ini", &settings)).stderr(Stdio::null());
        self.pooler = Some(pooler.spawn().expect("install PgBouncer"));
        self.url = format!("postgres://guard:s3cret@{address}/postgres");
        eventually("PgBouncer answers", async || Database::postgres(&self.url).await.is_ok()).await;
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
        let places = places.chain([PathBuf::from("/usr/sbin").join(name)]);
        let mut command =
            Command::new(places.filter(|p| p.exists()).max().unwrap_or(PathBuf::from(name)));
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.current_dir(self.dir.path());
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(mut pooler) = self.pooler.take() {
            pooler.kill().ok();
            pooler.wait().ok();
        }
        self.stop();
    }
}
