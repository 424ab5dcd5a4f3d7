//! A document's content, fetched and not yet parsed.

use std::{
    fs,
    io::{self, Seek},
    path::Path,
    time::Duration,
};

use sha2::{Digest, Sha256};

use super::{
    Domains, Source,
    fetch::{self, FetchError},
};
use crate::{
    lists::{self, Choice, ListReport, Parsed, Reading},
    support::{
        net::SecretUrl,
        spool::{self, Spool},
        sync::{blocking, compute},
    },
    transaction::Credit,
};

const MAX_DOWNLOAD: usize = 1 << 30;
const MAX_DOWNLOADED_ROWS: u64 = 256 << 20;
const MAX_COMMENTS: usize = 16 << 20;
const DOWNLOAD_TIMEOUT: Duration = Duration::from_mins(10);
const LONGEST_PAUSE: Duration = Duration::from_mins(1);

/// Where the long remarks of OFAC's `sdn.csv` go on.
const COMMENTS: [&str; 4] =
    ["sdn_comments.csv", "SDN_COMMENTS.CSV", "sdn_comments.csv.gz", "SDN_COMMENTS.CSV.gz"];

/// The content of a file or download.
pub(super) struct Raw {
    content: Spool,
    comments: Option<Vec<u8>>,
    /// The most that it may hold, unless it is in one of the publishers' large formats.
    largest: u64,
}

impl Raw {
    pub(super) async fn fetch(source: &Source, http: &reqwest::Client) -> anyhow::Result<Self> {
        match source.clone() {
            Source::Url(url) => Ok(Self::download(http, &url).await?),
            Source::Path(path) => blocking(move || Ok(Self::read(&path)?)).await,
            Source::Sample(text) => Ok(Self::uploaded(Box::new(io::Cursor::new(text)))),
        }
    }

    pub(super) fn read(path: &Path) -> io::Result<Self> {
        let mut content = spool::open(path)?;
        let mut siblings = COMMENTS.iter().map(|name| path.with_file_name(name));
        let sibling = siblings.find(|sibling| sibling.exists());
        let comments = sibling.filter(|_| lists::needs_comments(&mut content)).map(fs::read);
        Ok(Self { content, comments: comments.transpose()?, largest: u64::MAX })
    }

    pub(super) fn uploaded(content: Spool) -> Self {
        Self { content, comments: None, largest: lists::MAX_UNPACKED_ROWS }
    }

    async fn download(http: &reqwest::Client, url: &SecretUrl) -> Result<Self, FetchError> {
        let mut url = url.expose().clone();
        let request = http.get(url.clone()).timeout(DOWNLOAD_TIMEOUT);
        let mut content = fetch::spooled(request, MAX_DOWNLOAD, LONGEST_PAUSE).await?;
        let (needs_comments, content) =
            compute(move || (lists::needs_comments(&mut content), content)).await;
        if !needs_comments {
            return Ok(Self { content, comments: None, largest: MAX_DOWNLOADED_ROWS });
        }
        let ends_alike =
            |name: &&str| name.split_once('.').is_some_and(|(_, end)| url.path().ends_with(end));
        let [usual, ..] = COMMENTS;
        let name = COMMENTS.into_iter().find(ends_alike).unwrap_or(usual);
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop().push(name);
        }
        let comments = match fetch::body(http.get(url).timeout(LONGEST_PAUSE), MAX_COMMENTS).await {
            Err(error) if error.is_unknown_route() => None,
            // A server that ignores the path has sent the list again.
            outcome => Some(outcome?)
                .filter(|comments| !lists::needs_comments(&mut io::Cursor::new(comments))),
        };
        Ok(Self { content, comments, largest: MAX_DOWNLOADED_ROWS })
    }

    pub(super) fn digest(&mut self) -> io::Result<[u8; 32]> {
        let mut hasher = Sha256::new_with_prefix(self.comments.as_deref().unwrap_or_default());
        self.content.rewind()?;
        io::copy(&mut self.content, &mut hasher)?;
        Ok(hasher.finalize().into())
    }

    pub(super) fn parse(mut self, reading: &Reading) -> anyhow::Result<Parsed> {
        lists::read_entries(&mut self.content, self.largest, self.comments.as_deref(), reading)
    }

    pub(super) fn parse_domains(
        mut self,
        choice: &Choice,
    ) -> anyhow::Result<(Domains, ListReport)> {
        let (domains, report) = lists::read_domains(&mut self.content, self.largest, choice)?;
        Ok((domains.into(), report))
    }

    pub(super) fn parse_assets(mut self) -> anyhow::Result<(Vec<Credit>, ListReport)> {
        lists::read_assets(&mut self.content)
    }
}
