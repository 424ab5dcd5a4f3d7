//! Times submissions, one after another on one connection.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use rustls::{ClientConnection, StreamOwned};

use super::secured::Credentials;

trait Connection: Read + Write {}

impl<T: Read + Write> Connection for T {}

pub(crate) struct Client {
    /// Those that every request has, each with its line's end.
    headers: String,
    connection: BufReader<Box<dyn Connection>>,
    times: Vec<Duration>,
}

impl Client {
    pub(crate) fn new(
        address: SocketAddr,
        credentials: Option<&Credentials>,
    ) -> anyhow::Result<Self> {
        let (stream, mut headers) = (TcpStream::connect(address)?, format!("Host: {address}\r\n"));
        stream.set_nodelay(true)?;
        let connection: Box<dyn Connection> = match credentials {
            Some(credentials) => {
                headers.extend([&credentials.header, "\r\n"]);
                let tls = ClientConnection::new(credentials.tls.clone(), address.ip().into())?;
                Box::new(StreamOwned::new(tls, stream))
            }
            None => Box::new(stream),
        };
        Ok(Self { headers, connection: BufReader::new(connection), times: Vec::new() })
    }

    /// Starts one each `pace`, or as soon after as the last is answered.
    pub(crate) fn time(&mut self, forms: &[String], pace: Duration) -> anyhow::Result<()> {
        self.time_at("/transactions", forms, pace)
    }

    pub(crate) fn time_at(
        &mut self,
        path: &str,
        forms: &[String],
        pace: Duration,
    ) -> anyhow::Result<()> {
        let mut due = Instant::now();
        for form in forms {
            let request = format!(
                "POST {path} HTTP/1.1\r\n{}Content-Length: {}\r\n\r\n{form}",
                self.headers,
                form.len()
            );
            due += pace;
            sleep(due.saturating_duration_since(Instant::now()));
            let began = Instant::now();
            self.connection.get_mut().write_all(request.as_bytes())?;
            self.read_answer()?;
            self.times.push(began.elapsed());
        }
        Ok(())
    }

    /// In microseconds, of all so far.
    pub(crate) fn percentile(&mut self, percent: usize) -> f64 {
        self.times.sort_unstable();
        let time = self.times.get(self.times.len() * percent / 100);
        time.map_or(f64::NAN, |time| time.as_secs_f64() * 1e6)
    }

    fn read_answer(&mut self) -> anyhow::Result<()> {
        let mut head = String::new();
        while self.connection.read_line(&mut head)? > 2 {}
        let head = head.to_lowercase();
        ensure!(
            head.starts_with("http/1.1 200") || head.contains("guard-decision: reject"),
            "{head}"
        );
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.context("no Content-Length")?.parse()?];
        Ok(self.connection.read_exact(&mut body)?)
    }
}
