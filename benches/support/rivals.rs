//! nginx as Horizon, and nginx and HAProxy as plain proxies in front of it.

use std::{
    fs,
    net::{SocketAddr, TcpStream},
    path::Path,
    process::Command,
    thread::sleep,
    time::Duration,
};

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::{PASSPHRASE, Process, free_address};

pub(crate) struct Server {
    pub(crate) process: Process,
    pub(crate) address: SocketAddr,
    pub(crate) credentials: Option<super::secured::Credentials>,
}

/// Answers a submission with one transaction, and `/ledgers` with a page of ten.
pub(crate) fn horizon(dir: &Path) -> anyhow::Result<Server> {
    let address = free_address()?;
    let record = transaction(address);
    let link = json!({"href": format!("http://{address}/ledgers?cursor=1&limit=10&order=asc")});
    let page = json!({"_links": {"self": link, "next": link, "prev": link}, "_embedded": {"records": vec![&record; 10]}});
    fs::write(dir.join("page.json"), format!("{page:#}"))?;
    let root = json!({"network_passphrase": PASSPHRASE, "history_latest_ledger_closed_at": "$time_iso8601"});
    let site = format!(
        "access_log off; open_file_cache max=10; default_type application/hal+json;
         server {{ listen {address};
           location = / {{ return 200 '{root}'; }}
           location /transactions {{ return 200 '{record:#}'; }}
           location /ledgers {{ alias {}/page.json; }}
           location /accounts {{ return 404 '{{\"type\": \"horizon-errors/not_found\"}}'; }}
           location / {{ return 200 '{{\"asset\": \"native\", \"reserves\": []}}'; }} }}",
        dir.display()
    );
    start_nginx(dir, address, &site)
}

/// The size and the links of Horizon's own.
fn transaction(horizon: SocketAddr) -> Value {
    let hash = "7".repeat(64);
    let names = [
        "self",
        "account",
        "ledger",
        "operations",
        "effects",
        "precedes",
        "succeeds",
        "transaction",
    ];
    let link = |name: &str| {
        (name.to_owned(), json!({"href": format!("http://{horizon}/transactions/{hash}/{name}")}))
    };
    let links: serde_json::Map<_, _> = names.map(link).into_iter().collect();
    json!({"_links": links, "id": hash, "hash": hash, "successful": true, "ledger": 1, "envelope_xdr": "A".repeat(320), "result_xdr": "A".repeat(80), "fee_meta_xdr": "A".repeat(400)})
}

/// Rewrites links in pages only.
pub(crate) fn nginx(dir: &Path, horizon: SocketAddr, logs: bool) -> anyhow::Result<Server> {
    let (address, log) = (free_address()?, if logs { "access.log" } else { "off" });
    let site = format!(
        "access_log {log}; proxy_http_version 1.1; proxy_set_header Connection '';
         upstream horizon {{ server {horizon}; keepalive 128; keepalive_requests 100000000; }}
         server {{ listen {address};
           location / {{ proxy_pass http://horizon; }}
           location /ledgers {{ proxy_pass http://horizon; sub_filter_types *; sub_filter_once off;
             sub_filter http://{horizon} http://{address}; }} }}"
    );
    start_nginx(dir, address, &site)
}

pub(crate) fn haproxy(dir: &Path, horizon: SocketAddr) -> anyhow::Result<Server> {
    let address = free_address()?;
    let config = format!(
        "global\n nbthread 1\n maxconn 400\ndefaults\n mode http\n timeout connect 5s\n timeout client 1m\n \
         timeout server 1m\nlisten guard\n bind {address}\n http-reuse always\n server horizon {horizon}\n"
    );
    fs::write(dir.join("haproxy.cfg"), config)?;
    listening(Command::new("haproxy").args(["-db", "-f", "haproxy.cfg"]).current_dir(dir), address)
}

fn start_nginx(dir: &Path, address: SocketAddr, site: &str) -> anyhow::Result<Server> {
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"));
    let name = address.port();
    let config = format!(
        "daemon off; master_process off; pid {name}.pid; events {{ worker_connections 1024; }}
         http {{ {} keepalive_requests 100000000; client_body_buffer_size 128k; {site} }}",
        folders.concat()
    );
    fs::write(dir.join(format!("{name}.conf")), config)?;
    let mut command = Command::new("nginx");
    listening(command.args(["-e", "stderr", "-c", &format!("{name}.conf"), "-p"]).arg(dir), address)
}

pub(super) fn listening(command: &mut Command, address: SocketAddr) -> anyhow::Result<Server> {
    let missing = format!("cannot run {:?}", command.get_program());
    let mut process = Process(command.spawn().context(missing)?);
    while TcpStream::connect(address).is_err() {
        ensure!(process.0.try_wait()?.is_none(), "{command:?} has exited");
        sleep(Duration::from_millis(10));
    }
    Ok(Server { process, address, credentials: None })
}
