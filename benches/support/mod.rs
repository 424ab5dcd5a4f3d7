//! What the benchmarks share: the guard as a child process, and made-up data.
#![allow(dead_code, reason = "each benchmark uses a part")]

pub(crate) mod bare;
pub(crate) mod client;
pub(crate) mod horizon;
pub(crate) mod rivals;
pub(crate) mod rpc;
pub(crate) mod secured;

use std::{
    fs,
    io::{self, Read, Write},
    iter,
    net::{SocketAddr, TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU16, Ordering::Relaxed},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use sha2::{Digest, Sha256};
use stellar_xdr::{
    Asset, ContractId, Hash, HostFunction, InvokeContractArgs, InvokeHostFunctionOp, Limits, Memo,
    MuxedAccount, Operation, OperationBody, PaymentOp, ScAddress, ScSymbol, ScVal, Transaction,
    TransactionEnvelope, Uint256, VecM, WriteXdr,
};

/// About as many as StellarExpert has.
pub(crate) const USUAL_ENTRIES: usize = 18_774;
pub(crate) const PASSPHRASE: &str = "Public Global Stellar Network ; September 2015";
const PATIENCE: Duration = Duration::from_secs(600);

/// Killed when dropped.
pub(crate) struct Process(pub(crate) Child);

pub(crate) struct Guard {
    pub(crate) process: Process,
    pub(crate) public: SocketAddr,
    pub(crate) admin: SocketAddr,
}

/// The arguments after `cargo bench --`.
pub(crate) fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

/// `GUARD` names another build to measure.
pub(crate) fn guard_command(dir: &Path) -> Command {
    let program = std::env::var("GUARD");
    let mut command =
        Command::new(program.as_deref().unwrap_or(env!("CARGO_BIN_EXE_horizon-guard")));
    command.current_dir(dir).stdin(Stdio::null());
    command
}

impl Guard {
    /// Works in `dir`, logs to a file there, and returns once it is ready.
    pub(crate) fn start(
        dir: &Path,
        horizon: SocketAddr,
        directory: &Path,
        flags: &[&str],
    ) -> anyhow::Result<Self> {
        Self::start_by(guard_command(dir), dir, horizon, directory, flags)
    }

    pub(crate) fn start_by(
        mut command: Command,
        dir: &Path,
        horizon: SocketAddr,
        directory: &Path,
        flags: &[&str],
    ) -> anyhow::Result<Self> {
        let public = free_address()?;
        let admin = free_address()?;
        let probes = free_address()?;
        let began = Instant::now();
        command.current_dir(dir);
        command.args(["serve", "--network-passphrase", PASSPHRASE, "--directory"]);
        command
            .arg(fs::canonicalize(directory)?)
            .args(flags)
            .arg(format!("--horizon=http://{horizon}"));
        command.args([format!("--listen={public}"), format!("--admin-listen={admin}")]);
        command.arg(format!("--metrics-listen={probes}"));
        let mut process = Process(command.stderr(fs::File::create(dir.join("log"))?).spawn()?);
        while get(probes, "/readyz", "").is_err() {
            let is_starting = began.elapsed() < PATIENCE && process.0.try_wait()?.is_none();
            ensure!(
                is_starting,
                "the guard is not ready: {}",
                fs::read_to_string(dir.join("log"))?
            );
            sleep(Duration::from_millis(1));
        }
        Ok(Self { process, public, admin })
    }
}

impl Process {
    /// User and kernel time of all its threads, the ended ones included.
    pub(crate) fn cpu_seconds(&self) -> anyhow::Result<f64> {
        const TICKS_A_SECOND: f64 = 100.0;
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.0.id()))?;
        let times = stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2);
        Ok(times.map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_A_SECOND)
    }

    pub(crate) fn pin(&self, core: u32) -> anyhow::Result<()> {
        pin(self.0.id(), core)
    }

    pub(crate) fn resident_megabytes(&self) -> anyhow::Result<f64> {
        self.megabytes("VmRSS:")
    }

    pub(crate) fn peak_megabytes(&self) -> anyhow::Result<f64> {
        self.megabytes("VmHWM:")
    }

    fn megabytes(&self, field: &str) -> anyhow::Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line =
            status.lines().find_map(|line| line.strip_prefix(field)).context("no such field")?;
        Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// The size of the store of the guard that works in `dir`, without its write-ahead log.
pub(crate) fn store_bytes(dir: &Path, database_url: Option<&str>) -> anyhow::Result<u64> {
    let Some(url) = database_url else {
        return Ok(fs::metadata(dir.join("horizon-guard-data/horizon-guard.sqlite"))?.len());
    };
    let size = "SELECT SUM(pg_total_relation_size(relid)) FROM pg_stat_user_tables";
    let output = Command::new("psql").args([url, "-Atc", size]).output().context("psql")?;
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

/// Threads and children that start later inherit it.
pub(crate) fn pin(process: u32, core: u32) -> anyhow::Result<()> {
    let pinned =
        Command::new("taskset").args(["-apc", &core.to_string(), &process.to_string()]).output()?;
    ensure!(pinned.status.success(), "taskset failed; two cores are needed");
    Ok(())
}

/// The envelopes of a file: one a line, alone or under `xdr` in JSON. Without a file, made-up ones.
pub(crate) fn envelopes(file: Option<&String>) -> anyhow::Result<Vec<String>> {
    let Some(file) = file else {
        return (0..2000).map(|n| payment(n, u64::MAX, u64::MAX - 1 - n)).collect();
    };
    let envelope = |line: &str| {
        let object: serde_json::Value = line.parse().unwrap_or_default();
        object.get("xdr").and_then(|xdr| xdr.as_str()).unwrap_or(line).to_owned()
    };
    Ok(fs::read_to_string(file)?.lines().map(envelope).collect())
}

/// The entries of a JSON Lines file, if there is one, and made-up ones up to `size`.
pub(crate) fn directory(dir: &Path, file: Option<&String>, size: usize) -> anyhow::Result<PathBuf> {
    let given = file.map_or(Ok(String::new()), fs::read_to_string)?;
    let (path, missing) =
        (dir.join(format!("{size}.jsonl")), size.saturating_sub(given.lines().count()));
    fs::write(&path, given + &entries(missing as u64))?;
    Ok(path)
}

/// Each port is used once, and lies below the range from which the kernel gives ports to other sockets.
pub(crate) fn free_address() -> io::Result<SocketAddr> {
    static NEXT: AtomicU16 = AtomicU16::new(20_000);
    iter::repeat_with(|| NEXT.fetch_add(1, Relaxed))
        .take_while(|&port| port < 32_768)
        .find_map(|port| TcpListener::bind(("127.0.0.1", port)).ok())
        .ok_or(io::ErrorKind::AddrInUse)?
        .local_addr()
}

/// The body of a 200.
pub(crate) fn get(server: SocketAddr, path: &str, key: &str) -> anyhow::Result<String> {
    let (mut stream, mut answer) = (TcpStream::connect(server)?, String::new());
    stream.write_all(format!("GET {path} HTTP/1.0\r\nx-api-key: {key}\r\n\r\n").as_bytes())?;
    stream.read_to_string(&mut answer)?;
    ensure!(answer.split(' ').nth(1) == Some("200"), "{path}: {answer}");
    Ok(answer.split_once("\r\n\r\n").context("no body")?.1.to_owned())
}

/// Made-up account `n`.
pub(crate) fn account(n: u64) -> MuxedAccount {
    MuxedAccount::Ed25519(Uint256(digest(n)))
}

fn digest(n: u64) -> [u8; 32] {
    Sha256::digest(n.to_be_bytes()).into()
}

/// A directory of accounts 0 and up, all malicious, as JSON Lines.
pub(crate) fn entries(count: u64) -> String {
    let line = |n| {
        format!(r#"{{"address":"{}","name":"Scam {n}","tags":["malicious"]}}"#, account(n)) + "\n"
    };
    (0..count).map(line).collect()
}

/// A withdrawal with a memo and one made-up signature.
pub(crate) fn payment(sequence: u64, from: u64, to: u64) -> anyhow::Result<String> {
    let body = OperationBody::Payment(PaymentOp {
        destination: account(to),
        asset: Asset::Native,
        amount: 1,
    });
    envelope(sequence, from, body)
}

/// A contract call that fills a request with addresses.
pub(crate) fn flood(sequence: u64) -> anyhow::Result<String> {
    const ADDRESSES: u64 = 16_000;
    let address = |n| ScAddress::Contract(ContractId(Hash(digest(n))));
    let numbers = (0..ADDRESSES).map(|n| sequence * ADDRESSES + n);
    let call = InvokeContractArgs {
        contract_address: address(u64::MAX),
        function_name: ScSymbol("flood".try_into()?),
        args: Vec::from_iter(numbers.map(|n| ScVal::Address(address(n)))).try_into()?,
    };
    let host_function = HostFunction::InvokeContract(call);
    let operation = InvokeHostFunctionOp { host_function, auth: VecM::default() };
    envelope(sequence, u64::MAX - 1, OperationBody::InvokeHostFunction(operation))
}

fn envelope(sequence: u64, from: u64, body: OperationBody) -> anyhow::Result<String> {
    let tx = Transaction {
        source_account: account(from),
        seq_num: i64::try_from(sequence)?.into(),
        memo: Memo::Id(sequence),
        operations: vec![Operation { source_account: None, body }].try_into()?,
        ..Transaction::default()
    };
    let signature =
        stellar_xdr::DecoratedSignature { hint: [7; 4].into(), signature: vec![7; 64].try_into()? };
    let envelope =
        stellar_xdr::TransactionV1Envelope { tx, signatures: vec![signature].try_into()? };
    Ok(base64_simd::STANDARD
        .encode_to_string(TransactionEnvelope::Tx(envelope).to_xdr(Limits::none())?))
}

pub(crate) fn form(envelope: &str) -> String {
    form_urlencoded::Serializer::new(String::new()).append_pair("tx", envelope).finish()
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
