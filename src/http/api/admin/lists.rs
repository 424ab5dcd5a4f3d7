//! `/api/lists`: every source, and the lists that admins upload.

use std::io;

use futures_util::stream;
use http::StatusCode;
use percent_encoding::percent_decode_str;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{ApiCall, export};
use crate::{
    directory::{ShownEntry, Upload, UploadTerms, list_tag, purpose_of},
    export::{Cell, Exported, Format},
    http::{
        api::{
            input::{self, Input, LONGEST_NAME},
            paging,
        },
        web::{self, Handled, Problem, Request, body},
    },
    lists::AFTER_THE_NAME,
    look_back::UploadPreview,
    store::{Id, ListChange, ListRefusal, ListTerms},
    support::sync::{blocking, compute},
};

const MAX_FILE: usize = 512 << 20;
const UNKNOWN: Problem = Problem::NotFound("No uploaded list has this name.");

/// A file that is being read takes much memory.
static UPLOADS: Semaphore = Semaphore::const_new(2);

/// The file of a request, once it has been read.
struct Received {
    upload: Upload,
    /// The version in force.
    earlier: Option<Upload>,
    terms: UploadTerms,
    input: Input,
    _turn: SemaphorePermit<'static>,
}

pub(super) async fn all(call: ApiCall<'_>) -> Handled {
    Ok(paging::whole(&call.screener.sources().await))
}

pub(super) async fn download(call: ApiCall<'_>) -> Handled {
    let format = export::format_alone(call.uri)?;
    let upload = call.screener.directory.upload(&name_in(call.subject())?).ok_or(UNKNOWN)?;
    let entries = stream::once(compute(move || Ok(upload.entries())));
    export::attachment(format.unwrap_or(Format::Jsonl), entries).await
}

pub(super) async fn preview(call: ApiCall<'_>, request: Request) -> Handled {
    let Received { upload, earlier, _turn, .. } = receive(call, request).await?;
    call.gate.log.flush().await;
    let preview = UploadPreview::new(upload, earlier, call.screener, call.gate.log.records());
    Ok(web::json(StatusCode::OK, &preview.await?))
}

pub(super) async fn put(call: ApiCall<'_>, request: Request) -> Handled {
    let Received { upload, earlier, terms, input, _turn } = receive(call, request).await?;
    let replaces = Id(earlier.as_ref().map_or(0, |earlier| earlier.revision));
    if input.replaces()?.is_some_and(|previewed| previewed != replaces) {
        return Err(refused(ListRefusal::Overtaken));
    }
    let author = call.author(&input)?;
    let (added, dropped) = upload.compared_with(earlier).await;
    let UploadTerms { name, tag, column, is_lenient: lenient, .. } = terms;
    let terms = ListTerms {
        tag,
        column,
        lenient,
        entries: upload.len(),
        added: added.count,
        dropped: dropped.count,
        report: (*upload.report).clone(),
    };
    let packed = blocking(move || upload.pack()).await.map_err(unusable)?;
    let change = call.store.set_list(&name, Some((terms, packed)), replaces, author).await?;
    confirm(call, change.map_err(refused)?).await
}

pub(super) async fn delete(call: ApiCall<'_>, request: Request) -> Handled {
    let input = Input::read(request).await?.allow_only(&["reason", "replaces"])?;
    let name = name_in(call.subject())?;
    let current = call.store.uploaded_lists().await?.into_iter().find(|list| list.name == name);
    let replaces = input.replaces()?.unwrap_or(current.ok_or(UNKNOWN)?.paging_token);
    let change = call.store.set_list(&name, None, replaces, call.author(&input)?).await?;
    confirm(call, change.map_err(refused)?).await
}

/// Answers once the change holds on this guard.
async fn confirm(call: ApiCall<'_>, change: ListChange) -> Handled {
    let ListChange { name, terms, author, .. } = &change;
    let entries = terms.as_ref().map(|terms| terms.entries);
    tracing::info!(name, by = author.by, entries, "the operator changed an uploaded list");
    call.screener.read_overrides(call.store).await?;
    Ok(web::json(StatusCode::OK, &change))
}

async fn receive(call: ApiCall<'_>, request: Request) -> Result<Received, Problem> {
    let (head, body) = request.into_parts();
    // First, since a browser shows no answer that comes while it is still sending.
    let (file, turn) = body::spool(&head.headers, body, MAX_FILE, (&UPLOADS, "uploads")).await?;
    let fields = ["tag", "column", "lenient", "replaces", "reason"];
    let input = Input::of_query(&head.uri).allow_only(&fields)?;
    let lenient = input.text("lenient", LONGEST_NAME)?.map(|text| input::parse("lenient", text));
    let tag = list_tag(input.required("tag", LONGEST_NAME)?);
    let tag = tag.map_err(|error| Problem::invalid("tag", error))?;
    let terms = UploadTerms {
        name: name_in(call.subject())?,
        purpose: purpose_of(&tag, &call.screener.policies.all()),
        tag,
        column: input.text("column", LONGEST_NAME)?.map(str::to_owned),
        is_lenient: lenient.transpose()?.unwrap_or(false),
    };
    // Another replica may just have changed it.
    call.screener.read_overrides(call.store).await?;
    let earlier = call.screener.directory.upload(&terms.name);
    if earlier.is_none() && call.screener.directory.is_name_taken(&terms.name) {
        let reason = "one of the guard's other sources has it, and an upload cannot replace that";
        return Err(Problem::invalid("name", reason));
    }
    let read = move || {
        let upload = Upload::read(file, terms.clone(), earlier.as_ref())?;
        Ok(Received { upload, earlier, terms, input, _turn: turn })
    };
    blocking(read).await.map_err(unusable)
}

/// Commas stand between the sources of a finding.
fn name_in(segment: &str) -> Result<String, Problem> {
    let name = percent_decode_str(segment).decode_utf8().unwrap_or_default();
    let is_fit = |c: char| c.is_alphanumeric() || " -_.()#&+'".contains(c);
    let is_usable = name.chars().all(is_fit) && name.contains(char::is_alphanumeric);
    let reason = "give up to 100 letters, digits, spaces and the marks - _ . ( ) # & + '";
    let name = Some(name.trim()).filter(|name| is_usable && name.chars().count() <= 100);
    name.map(str::to_owned).ok_or_else(|| Problem::invalid("name", reason))
}

/// The advice about flags is put into the terms of an upload.
fn unusable(error: anyhow::Error) -> Problem {
    Problem::invalid("file", format!("{error:#}").replace(AFTER_THE_NAME, "in the field `column`"))
}

fn refused(refusal: ListRefusal) -> Problem {
    Problem::Conflict(match refusal {
        ListRefusal::Overtaken => {
            "Somebody has changed this list in the meantime, so nothing was changed."
        }
        ListRefusal::TooMany => {
            "The guard has as many uploaded lists as it can take. Remove one first."
        }
    })
}

/// In a form that can be uploaded again.
impl Exported for ShownEntry {
    const TITLE: &str = "List";
    const SHEET_COLUMNS: &[(&str, u16)] =
        &[("address", 64), ("memo", 22), ("name", 40), ("since", 20)];

    fn csv_row(&self) -> io::Result<Vec<String>> {
        let Self { address, memo, name, since } = self;
        let memo = memo.as_deref().unwrap_or_default();
        Ok(vec![address.to_string(), memo.to_owned(), name.to_string(), format!("{since:.0}")])
    }

    fn sheet_rows(&self) -> impl Iterator<Item = impl IntoIterator<Item = Option<Cell>>> {
        let Self { address, memo, name, since } = self;
        let memo = memo.as_ref().map(Cell::text);
        [[Some(Cell::text(address)), memo, Some(Cell::text(name)), Some(Cell::Time(*since))]]
            .into_iter()
    }
}
