//! Times submissions, one after another on one connection.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};

pub(crate) struct Client {
    server: SocketAddr,
    connection: BufReader<TcpStream>,
    times: Vec<Duration>,
}

impl Client {
    pub(crate) fn new(server: SocketAddr) -> anyhow::Result<Self> {
        let stream = TcpStream::connect(server)?;
        stream.set_nodelay(true)?;
        Ok(Self { server, connection: BufReader::new(stream), times: Vec::new() })
    }

    /// Starts one each `pace`, or as soon after as the last is answered.
    pub(crate) fn time(&mut self, forms: &[String], pace: Duration) -> anyhow::Result<()> {
        let (server, mut due) = (self.server, Instant::now());
        for form in forms {
            let request = format!(
                "POST /transactions HTTP/1.1\r\nHost: {server}\r\nContent-Length: {}\r\n\r\n{form}",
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
