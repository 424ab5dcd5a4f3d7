//! The binary under test.

use std::{
    fs,
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
};

use http::{HeaderMap, Method};
use reqwest::{ClientBuilder, RequestBuilder};
use serde_json::Value;
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::{Mock, crypto, entries, eventually, horizon};

/// A working directory with the usual cast in `directory.json`.
pub(crate) fn workplace() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("directory.json"), Value::from(entries()).to_string()).unwrap();
    dir
}

/// The default directory is a public URL, so the environment always names a local one.
pub(crate) fn command(dir: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_horizon-guard"));
    command.current_dir(dir).env_clear().env("HORIZON_GUARD_DIRECTORY", "directory.json");
    command.stdin(Stdio::null());
    command
}

/// A ready guard in front of a fresh Horizon.
pub(crate) async fn guarded(flags: &[&str]) -> (Guard, Mock) {
    let horizon = horizon().await;
    (Guard::start(workplace(), &horizon.url, flags).await.ready().await, horizon)
}

/// The same, with a file of the test's own.
pub(crate) async fn guarded_with(file: &str, content: &str, flags: &[&str]) -> (Guard, Mock) {
    let (horizon, dir) = (horizon().await, workplace());
    fs::write(dir.path().join(file), content).unwrap();
    (Guard::start(dir, &horizon.url, flags).await.ready().await, horizon)
}

pub(crate) fn client(authorities: rustls::RootCertStore) -> ClientBuilder {
    let tls = rustls::ClientConfig::builder_with_provider(crypto());
    let tls =
        tls.with_safe_default_protocol_versions().unwrap().with_root_certificates(authorities);
    let http = reqwest::Client::builder().tls_backend_preconfigured(tls.with_no_client_auth());
    let http = http.no_proxy().no_gzip().redirect(reqwest::redirect::Policy::none());
    http.timeout(std::time::Duration::from_secs(60))
}

pub(crate) struct Guard {
    pub(crate) url: String,
    pub(crate) admin: String,
    process: KillOnDrop,
    dir: TempDir,
    http: reqwest::Client,
}

struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) text: String,
    pub(crate) json: Value,
}

impl Guard {
    pub(crate) async fn start(dir: TempDir, horizon: &str, flags: &[&str]) -> Self {
        Self::spawn(dir, &[&["serve", "--horizon", horizon], flags].concat()).await
    }

    /// A ready guard with no Horizon.
    pub(crate) async fn on_rpc(rpc: &Mock, flags: &[&str]) -> Self {
        let arguments = [&["serve", "--rpc", &rpc.url], flags].concat();
        Self::spawn(workplace(), &arguments).await.ready().await
    }

    /// Returns once the listeners are open. Output goes to the files `stdout` and `stderr`.
    pub(crate) async fn spawn(dir: TempDir, arguments: &[&str]) -> Self {
        let stderr = fs::File::create(dir.path().join("stderr")).unwrap();
        Self::spawn_logging_to(stderr, dir, arguments).await
    }

    /// The caller sees to it that the log reaches the file `stderr`.
    pub(crate) async fn spawn_logging_to(
        stderr: impl Into<Stdio>,
        dir: TempDir,
        arguments: &[&str],
    ) -> Self {
        let mut command = command(dir.path());
        command.args(arguments);
        Self::run_logging_to(stderr, command, dir).await
    }

    /// As `spawn`, for a command with an environment of its own.
    pub(crate) async fn run(command: Command, dir: TempDir) -> Self {
        let stderr = fs::File::create(dir.path().join("stderr")).unwrap();
        Self::run_logging_to(stderr, command, dir).await
    }

    async fn run_logging_to(stderr: impl Into<Stdio>, mut command: Command, dir: TempDir) -> Self {
        let stdout = fs::File::create(dir.path().join("stdout")).unwrap();
        command.args(["--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0"]);
        command
            .args(["--log-format", "json", "--log-level", "debug"])
            .env("HORIZON_GUARD_DIRECTORY_RATE", "1000");
        let process = KillOnDrop(command.stdout(stdout).stderr(stderr).spawn().unwrap());
        let http = client(rustls::RootCertStore::empty()).build().unwrap();
        let mut guard = Self { url: String::new(), admin: String::new(), process, dir, http };
        eventually("the guard listens", async || {
            assert!(guard.process.0.try_wait().unwrap().is_none(), "{}", guard.log());
            !guard.logged("listening").is_empty()
        })
        .await;
        let line = guard.logged("listening").remove(0);
        [guard.url, guard.admin] = ["public", "admin"]
            .map(|key| format!("{}://{}", line["scheme"], line[key]).replace('"', ""));
        guard
    }

    pub(crate) fn with_client(self, client: ClientBuilder) -> Self {
        Self { http: client.build().unwrap(), ..self }
    }

    pub(crate) async fn ready(self) -> Self {
        eventually("the guard is ready", async || self.admin("/readyz").await.status == 200).await;
        self
    }

    pub(crate) fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// The content of each.
    pub(crate) fn saved_mirrors(&self) -> Vec<String> {
        let files = fs::read_dir(self.dir().join("horizon-guard-data")).unwrap().flatten();
        let paths =
            files.map(|file| file.path()).filter(|p| p.extension().is_some_and(|e| e == "json"));
        paths.map(|path| fs::read_to_string(path).unwrap()).collect()
    }

    /// Kills the guard, and keeps its files.
    pub(crate) fn crash(self) -> TempDir {
        self.dir
    }

    /// `field` is `VmRSS` for now, or `VmHWM` for the peak. Linux only.
    pub(crate) fn megabytes(&self, field: &str) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with(field))?;
        Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? / 1024)
    }

    #[track_caller]
    pub(crate) fn assert_peak_below(&self, megabytes: u64) {
        let peak = self.megabytes("VmHWM");
        assert!(peak.map_or(!cfg!(target_os = "linux"), |peak| peak < megabytes), "{peak:?} MB");
    }

    pub(crate) fn terminate(&self) {
        self.signal(rustix::process::Signal::TERM);
    }

    pub(crate) fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(self.pid(), signal).unwrap();
    }

    pub(crate) fn pid(&self) -> rustix::process::Pid {
        rustix::process::Pid::from_child(&self.process.0)
    }

    pub(crate) async fn exit_status(&mut self) -> ExitStatus {
        eventually("the guard exits", async || self.process.0.try_wait().unwrap().is_some()).await;
        self.process.0.wait().unwrap()
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.dir().join("stderr")).unwrap()
    }

    /// The log lines whose message has `words`.
    pub(crate) fn logged(&self, words: &str) -> Vec<Value> {
        let log = self.log();
        let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines.filter(|line| line["message"].as_str().unwrap().contains(words)).collect()
    }

    pub(crate) async fn wait_for_log(&self, words: &str) {
        eventually(words, async || !self.logged(words).is_empty()).await;
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url))
    }

    pub(crate) async fn get(&self, path: &str) -> Answer {
        send(self.request(Method::GET, path)).await
    }

    pub(crate) async fn post(&self, path: &str, kind: &str, body: impl Into<String>) -> Answer {
        let request = self.request(Method::POST, path).body(body.into());
        send(if kind.is_empty() { request } else { request.header("content-type", kind) }).await
    }

    pub(crate) async fn submit(&self, envelope: &str) -> Answer {
        self.post("/transactions", FORM, form(envelope)).await
    }

    pub(crate) fn submission(&self, envelope: &str) -> RequestBuilder {
        self.request(Method::POST, "/transactions").body(form(envelope))
    }

    pub(crate) async fn submit_as(&self, key: &str, envelope: &str) -> Answer {
        send(self.submission(envelope).header("x-api-key", key)).await
    }

    /// The findings of `/guard/check`, as `check/action`.
    pub(crate) async fn findings(&self, envelope: &str) -> Vec<String> {
        let verdict = self.verdict(envelope).await;
        let brief = |f: &Value| format!("{}/{}", f["check"], f["action"]).replace('"', "");
        verdict["findings"].as_array().unwrap().iter().map(brief).collect()
    }

    pub(crate) async fn verdict(&self, envelope: &str) -> Value {
        let answer = self.post("/guard/check", FORM, form(envelope)).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
        answer.json
    }

    pub(crate) fn admin_request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.admin))
    }

    pub(crate) async fn admin(&self, path: &str) -> Answer {
        send(self.admin_request(Method::GET, path)).await
    }

    /// `series` is written without the `horizon_guard_` prefix.
    pub(crate) async fn metric(&self, series: &str) -> f64 {
        let (text, name) = (self.admin("/metrics").await.text, format!("horizon_guard_{series} "));
        text.lines().find_map(|line| line.strip_prefix(&name)).expect(series).parse().unwrap()
    }

    /// For what a well-behaved client would not send.
    pub(crate) async fn connect(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.url.split_once("//").unwrap().1).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    pub(crate) async fn raw_status(&self, request: &str) -> String {
        let mut start = [0; 12];
        self.connect(request).await.read_exact(&mut start).await.unwrap();
        String::from_utf8_lossy(&start[9..]).into_owned()
    }
}

impl Answer {
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub(crate) fn detail(&self) -> &str {
        self.json["detail"].as_str().unwrap_or_else(|| panic!("no problem: {}", self.text))
    }
}

pub(crate) const FORM: &str = "application/x-www-form-urlencoded";

pub(crate) fn form(envelope: &str) -> String {
    form_urlencoded::Serializer::new(String::new()).append_pair("tx", envelope).finish()
}

pub(crate) async fn send(request: RequestBuilder) -> Answer {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let text = response.text().await.unwrap();
    Answer { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text }
}
