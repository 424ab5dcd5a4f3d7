//! A document's content, fetched and not yet parsed.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Read, Seek},
    path::Path,
    time::Duration,
};

use sha2::{Digest, Sha256};

use super::{
    fetch::{self, FetchError},
    files::{self, Kind, Parsed},
};
use crate::support::{net::SecretUrl, text};

const MAX_DOWNLOAD: usize = 256 << 20;
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(60);

/// Where the long remarks of OFAC's `sdn.csv` go on.
const COMMENTS: [&str; 2] = ["sdn_comments.csv", "SDN_COMMENTS.CSV"];

/// The content of a file or download.
pub(super) enum Raw {
    Whole {
        bytes: Vec<u8>,
        comments: Option<Vec<u8>>,
    },
    /// OFAC's XML is large, and nearly all of it is of no interest.
    Xml(BufReader<File>),
}

impl Raw {
    pub(super) fn read(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        if file.get_ref().metadata()?.is_file() && files::is_sdn_xml(file.fill_buf()?) {
            return Ok(Self::Xml(file));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        let mut siblings = COMMENTS.iter().map(|name| path.with_file_name(name));
        let sibling = siblings.find(|sibling| sibling.exists());
        let comments = sibling.filter(|_| files::is_sdn_csv(&bytes)).map(fs::read).transpose()?;
        Ok(Self::Whole { bytes, comments })
    }

    pub(super) async fn download(
        http: &reqwest::Client,
        url: &SecretUrl,
    ) -> Result<Self, FetchError> {
        let get = |url| fetch::body(http.get(url).timeout(DOWNLOAD_TIMEOUT), MAX_DOWNLOAD);
        let (mut url, mut comments) = (url.expose().clone(), None);
        let bytes = get(url.clone()).await?;
        if files::is_sdn_csv(&bytes) {
            let [lower, upper] = COMMENTS;
            let name = if url.path().ends_with(".CSV") { upper } else { lower };
            if let Ok(mut path) = url.path_segments_mut() {
                path.pop().push(name);
            }
            comments = match get(url).await {
                Err(error) if error.is_unknown_route() => None,
                // A server that ignores the path has sent the list again.
                outcome => Some(outcome?).filter(|comments| *comments != bytes),
            };
        }
        Ok(Self::Whole { bytes, comments })
    }

    pub(super) fn digest(&mut self) -> io::Result<[u8; 32]> {
        let mut hasher = Sha256::new();
        match self {
            Self::Whole { bytes, comments } => {
                comments.iter().chain([&*bytes]).for_each(|part| hasher.update(part));
            }
            Self::Xml(file) => io::copy(file, &mut hasher).and_then(|_| file.rewind())?,
        }
        Ok(hasher.finalize().into())
    }

    pub(super) fn is_blank(&self) -> bool {
        let is_blank = |bytes| text::decode(bytes).is_ok_and(|text| text.content.trim().is_empty());
        matches!(self, Self::Whole { bytes, .. } if is_blank(bytes))
    }

    pub(super) fn parse(self, kind: &Kind) -> anyhow::Result<Parsed> {
        match self {
            Self::Whole { bytes, comments } => files::parse(&bytes, comments.as_deref(), kind),
            Self::Xml(file) => files::parse_sdn_xml(file, kind),
        }
    }
}
