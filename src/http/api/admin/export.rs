//! A collection as a file to download.

use std::io;

use futures_util::{Stream, StreamExt};
use http::{HeaderValue, StatusCode, Uri, header::CONTENT_DISPOSITION};
use http_body_util::BodyExt;
use percent_encoding::percent_decode_str;
use tokio_util::sync::CancellationToken;

use super::ApiCall;
use crate::{
    export::{Exported, Format},
    http::{
        api::{
            input::LONGEST_NOTE,
            paging::{MAX_LIMIT, Paging},
        },
        web::{self, Handled, Problem, Response},
    },
    store::{Action, Author, Secret, StoreError},
};

/// `None` if the request is for a page.
pub(super) fn format(paging: &Paging) -> Result<Option<Format>, Problem> {
    paging.filter("format", "csv, xlsx or jsonl", |text| text.parse().ok())
}

/// For a route that has no filters.
pub(super) fn format_alone(uri: &Uri) -> Result<Option<Format>, Problem> {
    format(&Paging::parse(uri, MAX_LIMIT)?.allow_only(&["format"])?)
}

/// A failure on the way breaks the connection, so that no part passes for the whole.
pub(super) async fn attachment<R: Exported>(
    format: Format,
    pages: impl Stream<Item = Result<Vec<R>, StoreError>> + Send + 'static,
) -> Handled {
    let kind = match format {
        Format::Csv => "text/csv; charset=utf-8",
        Format::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        Format::Jsonl => "application/jsonl",
    };
    let file = format.write(pages).await?;
    let mut response = web::respond(StatusCode::OK, kind, "").map(|_| web::streamed(file));
    let disposition = format!("attachment; filename={}.{format}", R::TITLE.to_lowercase());
    let disposition = HeaderValue::try_from(disposition).ok();
    response.headers_mut().extend(disposition.map(|value| (CONTENT_DISPOSITION, value)));
    Ok(response)
}

/// Puts the export that `call` has asked for into the change history, before any of it is sent. It
/// is broken off once the sign-in has `ended`.
pub(super) async fn release(
    call: ApiCall<'_>,
    file: Response,
    ended: CancellationToken,
) -> Handled {
    let ApiCall { uri, who, store, .. } = call;
    let path = percent_decode_str(uri.path().trim_matches('/')).decode_utf8_lossy();
    let name = path.strip_prefix("api/").unwrap_or(&path);
    let query = Secret::redact(uri.query().unwrap_or_default());
    let query = query.get(..query.floor_char_boundary(LONGEST_NOTE)).unwrap_or(&query);
    store.audit(Action::Export { name, query }, &Author::new(who.name.clone(), None)).await?;

    let while_live = move |piece| match ended.is_cancelled() {
        true => Err(io::Error::other("its key is no longer live")),
        false => piece,
    };
    Ok(file.map(|body| web::streamed(body.into_data_stream().map(while_live))))
}
