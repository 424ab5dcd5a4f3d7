//! A page of records, as Horizon and SEP-37 services give one.

use serde::Deserialize;

/// The part of a HAL page that is read.
#[derive(Deserialize)]
pub(crate) struct HalPage<R> {
    _embedded: Embedded<R>,
}

/// Its `_embedded` object.
#[derive(Deserialize)]
struct Embedded<R> {
    records: Vec<R>,
}

impl<R> HalPage<R> {
    pub(crate) fn into_records(self) -> Vec<R> {
        self._embedded.records
    }
}
