//! Takes a file out of zip and gzip, within bounds that a small archive cannot get around.

use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};

use anyhow::{Context, bail, ensure};
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::cell::quoted;

const MAX_UNPACKED: u64 = 1 << 30;

/// For a format that is read into memory. A million addresses fit.
pub(in crate::directory) const MAX_WHOLE_UNPACKED: u64 = 64 << 20;

/// A download may gzip a zip that holds a workbook.
const MAX_LAYERS: u8 = 2;

/// How much of a file's start tells its format.
pub(super) const SAMPLE: usize = 64 << 10;

/// What a file holds, once it is unpacked.
pub(super) enum Content<'a> {
    Stream(Stream<'a>),
    Workbook(Vec<u8>),
}

/// Content whose start has been read.
pub(super) struct Stream<'a> {
    pub(super) start: Vec<u8>,
    rest: &'a mut dyn Read,
    largest_whole: u64,
    /// The `sdn_comments.csv` that was in the same zip.
    pub(super) comments: Option<Vec<u8>>,
}

/// Fails once more than `MAX_UNPACKED` has come, whatever size the archive has declared.
struct Unpacking<R> {
    unpacked: R,
    left: u64,
}

/// Hands the content to `read`. `largest_whole` bounds `Stream::whole`.
pub(super) fn open<T>(
    file: &mut (impl Read + Seek),
    largest_whole: u64,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    open_within(file, largest_whole, MAX_LAYERS, read)
}

fn open_within<T>(
    file: &mut (impl Read + Seek),
    largest_whole: u64,
    layers: u8,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    file.rewind()?;
    let stream = Stream::new(file, largest_whole)?;
    let Some(packing) = Packing::of(&stream.start) else { return read(Content::Stream(stream)) };
    let largest_whole = largest_whole.min(MAX_WHOLE_UNPACKED);
    file.rewind()?;
    match packing {
        Packing::Gzip => unpack(&mut MultiGzDecoder::new(file), None, largest_whole, layers, read),
        Packing::OldOffice => bail!(
            "it is a workbook in the old .xls format, or one with a password; \
             save it as .xlsx without a password, or as CSV"
        ),
        Packing::Zip => {
            let mut zip = ZipArchive::new(file).context("its zip is broken; is it cut short?")?;
            let names = names_in(&zip)?;
            if is_workbook(&names)? {
                let file = zip.into_inner();
                file.rewind()?;
                return read(Content::Workbook(Stream::new(file, largest_whole)?.whole()?));
            }
            let (main, comments) = choose(&names)?;
            let mut whole = |place| Stream::new(&mut zip.by_index(place)?, largest_whole)?.whole();
            let comments = comments.map(&mut whole).transpose()?;
            let mut main = zip.by_index(main).context("it cannot be unpacked")?;
            unpack(&mut main, comments, largest_whole, layers, read)
        }
    }
}

fn unpack<T>(
    unpacked: &mut dyn Read,
    comments: Option<Vec<u8>>,
    largest_whole: u64,
    layers: u8,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let layers = layers.checked_sub(1).context("it is packed too many times; unpack it")?;
    let mut unpacking = Unpacking { unpacked, left: MAX_UNPACKED };
    let stream = Stream::new(&mut unpacking, largest_whole)?;
    match Packing::of(&stream.start) {
        None => read(Content::Stream(Stream { comments, ..stream })),
        Some(_) => open_within(&mut Cursor::new(stream.whole()?), largest_whole, layers, read),
    }
}

/// The containers that are told by their first bytes.
enum Packing {
    Zip,
    Gzip,
    OldOffice,
}

impl Packing {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(Self::OldOffice),
            _ => None,
        }
    }
}

pub(super) fn names_in(zip: &ZipArchive<impl Read + Seek>) -> anyhow::Result<Vec<String>> {
    zip.file_names().map(|name| Ok(name?.replace('\\', "/"))).collect()
}

fn is_workbook(names: &[String]) -> anyhow::Result<bool> {
    let has = |name: &str| names.iter().any(|own| own.eq_ignore_ascii_case(name));
    ensure!(
        !(has("xl/workbook.bin") || has("mimetype") && has("content.xml")),
        "it is a workbook in a format that the guard does not read; save it as .xlsx or CSV"
    );
    ensure!(
        !has("word/document.xml"),
        "it is a Word document; copy what it lists into a text file"
    );
    Ok(has("xl/workbook.xml"))
}

/// The place of the one file to read, and of its comments. Of several, one may be an allow-list.
fn choose(names: &[String]) -> anyhow::Result<(usize, Option<usize>)> {
    let own_name = |path: &str| path.rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_incidental = |path: &str| {
        let name = own_name(path);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
        ["", "readme", "license", "licence", "thumbs"].contains(&stem)
            || ["xsd", "md5", "sha256", "asc", "sig"].contains(&extension)
            || name.starts_with('.')
            || path.starts_with("__MACOSX/")
    };
    let files = Vec::from_iter(names.iter().enumerate().filter(|(_, path)| !is_incidental(path)));
    let place_of = |name| files.iter().find(|(_, path)| own_name(path) == name).map(|(at, _)| *at);
    // OFAC's other tables have no wallets.
    let is_ofacs = |path: &str| {
        ["sdn.csv", "sdn_comments.csv", "add.csv", "alt.csv"].contains(&&*own_name(path))
    };
    match (files.as_slice(), place_of("sdn.csv")) {
        ([], _) => bail!("its zip holds no file to read"),
        ([(only, _)], _) => Ok((*only, None)),
        (all, Some(sdn)) if all.iter().all(|(_, path)| is_ofacs(path)) => {
            Ok((sdn, place_of("sdn_comments.csv")))
        }
        (all, _) => {
            let shown = quoted(all.iter().map(|(_, path)| path.as_str()));
            bail!(
                "its zip holds several files ({shown}); unpack it, and give each one that you mean"
            )
        }
    }
}

impl<'a> Stream<'a> {
    fn new(rest: &'a mut dyn Read, largest_whole: u64) -> io::Result<Self> {
        let mut start = Vec::new();
        Read::take(&mut *rest, SAMPLE as u64).read_to_end(&mut start)?;
        Ok(Self { start, rest, largest_whole, comments: None })
    }

    pub(super) fn reader(self) -> impl BufRead + 'a {
        BufReader::with_capacity(SAMPLE, Cursor::new(self.start).chain(self.rest))
    }

    pub(super) fn whole(self) -> anyhow::Result<Vec<u8>> {
        let Self { start: mut bytes, rest, largest_whole, .. } = self;
        rest.take(largest_whole).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= largest_whole,
            "it unpacks to over {} MiB, which is the most for a file of its format",
            largest_whole >> 20
        );
        Ok(bytes)
    }
}

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let broken =
            |cause| io::Error::other(format!("it cannot be unpacked: {cause}; is it cut short?"));
        let count = self.unpacked.read(buffer).map_err(broken)?;
        let too_large =
            || io::Error::other(format!("it unpacks to over {} GiB", MAX_UNPACKED >> 30));
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_large)?;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unpacking_stops_at_its_bound() {
        let read = |size| {
            let mut unpacking = Unpacking { unpacked: io::repeat(0).take(size), left: 1000 };
            io::copy(&mut unpacking, &mut io::sink()).map_err(|error| error.to_string())
        };
        assert_eq!(read(1000), Ok(1000));
        assert_eq!(read(1001), Err("it unpacks to over 1 GiB".to_owned()));
    }
}
