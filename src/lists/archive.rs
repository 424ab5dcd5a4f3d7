//! Takes a file out of zip and gzip, within bounds that a small archive cannot get around.

use std::io::{self, Cursor, Read, Seek};

use anyhow::{Context, bail, ensure};
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::{
    row::quoted,
    text::{Limited, Text},
};

const MAX_UNPACKED: u64 = 1 << 30;

/// For all but the publishers' large formats. A million addresses fit.
pub(crate) const MAX_UNPACKED_ROWS: u64 = 64 << 20;

/// A download may gzip a zip that holds a workbook.
const MAX_LAYERS: u8 = 2;

/// What a file holds, once it is unpacked.
pub(super) enum Content<'a> {
    /// With the `sdn_comments.csv` that was in the same zip.
    Text(Text<'a>, Option<Vec<u8>>),
    Workbook(Vec<u8>),
}

/// Says of any error that it is the archive's.
struct Unpacking<R>(R);

/// Hands the content to `read`. It may have `largest` bytes, unless its format sets another limit.
pub(super) fn open<T>(
    file: &mut (impl Read + Seek),
    largest: u64,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    open_within(file, largest, MAX_LAYERS, read)
}

fn open_within<T>(
    file: &mut (impl Read + Seek),
    largest: u64,
    layers: u8,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    file.rewind()?;
    let packing = Packing::of(&start_of(file)?);
    file.rewind()?;
    let Some(packing) = packing else {
        return read(Content::Text(Text::new(file, largest)?, None));
    };
    let largest = largest.min(MAX_UNPACKED_ROWS);
    match packing {
        Packing::Gzip => unpack(&mut MultiGzDecoder::new(file), None, largest, layers, read),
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
                return read(Content::Workbook(whole(file, largest)?));
            }
            let (main, comments) = choose(&names)?;
            let comments =
                comments.map(|place| whole(zip.by_index(place)?, largest)).transpose()?;
            let mut main = zip.by_index(main).context("it cannot be unpacked")?;
            unpack(&mut main, comments, largest, layers, read)
        }
    }
}

fn unpack<T>(
    unpacked: &mut dyn Read,
    comments: Option<Vec<u8>>,
    largest: u64,
    layers: u8,
    read: impl FnOnce(Content<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let layers = layers.checked_sub(1).context("it is packed too many times; unpack it")?;
    let mut rest = Limited::new(Unpacking(unpacked), MAX_UNPACKED);
    let start = start_of(&mut rest)?;
    let packing = Packing::of(&start);
    let all = Cursor::new(start).chain(rest);
    match packing {
        None => read(Content::Text(Text::new(all, largest)?, comments)),
        Some(_) => open_within(&mut Cursor::new(whole(all, largest)?), largest, layers, read),
    }
}

fn start_of(file: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(4).read_to_end(&mut start).map(|_| start)
}

fn whole(file: impl Read, largest: u64) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Limited::new(file, largest).read_to_end(&mut bytes)?;
    Ok(bytes)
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

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let broken = |cause| format!("it cannot be unpacked: {cause}; is it cut short?");
        self.0.read(buffer).map_err(|cause| io::Error::other(broken(cause)))
    }
}
