//! Time and memory to load publishers' large files, plain and packed.
//!
//! `cargo bench --bench lists`. Linux only.

mod support;

use std::{
    fs,
    io::{self, Write},
    time::Instant,
};

use anyhow::ensure;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use support::{Guard, account, horizon, median};

const SIZE: usize = 120_000_000;
const ROUNDS: usize = 5;

/// A wallet follows this many parties.
const PARTIES: usize = 50;

/// The parts of a made-up file. `<n>` stands for a number, and `<wallet>` for an address.
struct Layout {
    name: &'static str,
    start: &'static str,
    party: &'static str,
    wallet: &'static str,
    end: &'static str,
}

const LAYOUTS: [Layout; 3] = [
    Layout {
        name: "SDN_ENHANCED.XML",
        start: "<sanctionsData>\n",
        party: r#"<entity id="<n>"><names><name id="<n>"><isPrimary>true</isPrimary><translations><translation><isPrimary>true</isPrimary><formattedFullName>Sample Trading <n></formattedFullName></translation></translations></name></names><addresses><address><country refId="7">Nowhere</country></address></addresses><features><feature><type>Website</type><value>sample<n>.example</value></feature></features></entity>
"#,
        wallet: "<entity><feature><type>Digital Currency Address - XLM</type><value><wallet></value></feature></entity>\n",
        end: "</sanctionsData>",
    },
    Layout {
        name: "entities.ftm.json",
        start: "",
        party: r#"{"id": "p-<n>", "caption": "Sample Trading <n>", "schema": "Company", "properties": {"name": ["Sample Trading <n>"], "country": ["zz"], "address": ["<n> High Street, Nowhere"], "topics": ["sanction"]}, "referents": ["a-<n>", "b-<n>"], "datasets": ["sample"], "first_seen": "2026-01-01T00:00:00", "last_seen": "2026-12-01T00:00:00", "target": true}
"#,
        wallet: r#"{"id": "w-<n>", "schema": "CryptoWallet", "properties": {"publicKey": ["<wallet>"]}, "datasets": ["sample"]}
"#,
        end: "",
    },
    Layout {
        name: "targets.simple.csv",
        start: "id,schema,name,aliases,addresses,identifiers,sanctions,dataset,first_seen,last_seen\n",
        party: "p-<n>,Company,Sample Trading <n>,Sample <n>;Sample Holdings <n>,\"<n> High Street, Nowhere\",<n>,\"Asset freeze, under the order <n> of 1 January 2026\",Sample,2026-01-01T00:00:00,2026-12-01T00:00:00\n",
        wallet: "w-<n>,CryptoWallet,<wallet>,,,<wallet>,,Sample,2026-01-01T00:00:00,2026-12-01T00:00:00\n",
        end: "",
    },
];

fn main() -> anyhow::Result<()> {
    let (scratch, runtime) = (tempfile::tempdir()?, tokio::runtime::Runtime::new()?);
    let (horizon, directory) =
        (runtime.block_on(horizon::start())?, support::directory(scratch.path(), None, 1)?);
    // In a folder of its own each time, so that no saved copy is there to start from.
    let start = |flags: &[&str], wallets: u64| {
        let (dir, began) = (tempfile::tempdir()?, Instant::now());
        let guard = Guard::start(dir.path(), horizon, &directory, flags)?;
        let seconds = began.elapsed().as_secs_f64();
        let metrics = support::get(guard.admin, "/metrics", "")?;
        ensure!(metrics.contains(&format!("list_entries {wallets}\n")), "some wallets are missing");
        anyhow::Ok((seconds, guard.process.peak_megabytes()?))
    };
    writeln!(io::stdout(), "no list: {:.0} MB at most", start(&[], 0)?.1)?;
    for layout in LAYOUTS {
        let (plain, wallets) = layout.file();
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(plain.as_bytes())?;
        let packed = encoder.finish()?;
        for (suffix, content) in [("", plain.as_bytes()), (".gz", &packed)] {
            let (name, path) = (layout.name, scratch.path().join("list"));
            fs::write(&path, content)?;
            let round = |_| {
                let began = Instant::now();
                io::copy(&mut GzDecoder::new(&*packed), &mut io::sink())?;
                let unpacking = began.elapsed().as_secs_f64();
                let (seconds, peak) =
                    start(&[&format!("--list=sanctioned={}", path.display())], wallets)?;
                Ok([seconds, seconds / unpacking, peak])
            };
            let rounds = (0..ROUNDS).map(round).collect::<anyhow::Result<Vec<_>>>()?;
            let [seconds, ratio, peak] =
                [0, 1, 2].map(|n| median(rounds.iter().filter_map(|one| one.get(n).copied())));
            writeln!(
                io::stdout(),
                "{name}{suffix}, {wallets} wallets: ready in {seconds:.2} s, which is {ratio:.1} \
                 times its unpacking; {peak:.0} MB at most"
            )?;
        }
    }
    Ok(())
}

impl Layout {
    /// With the number of its wallets.
    fn file(&self) -> (String, u64) {
        let (mut text, mut wallets) = (self.start.to_owned(), 0);
        while text.len() < SIZE {
            for _ in 0..PARTIES {
                text += &self.party.replace("<n>", &text.len().to_string());
            }
            wallets += 1;
            let wallet = self.wallet.replace("<n>", &wallets.to_string());
            text += &wallet.replace("<wallet>", &account(wallets).to_string());
        }
        (text + self.end, wallets)
    }
}
