//! The sanctions lists of the US Treasury's Office of Foreign Assets Control.

pub(super) mod csv;
mod layouts;
pub(super) mod xml;

use super::sink::Sink;
use crate::policy::category;

/// Every layout labels an address with this, and then its currency.
const MARKER: &str = "Digital Currency Address - ";

fn add(address: &str, currency: &str, name: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    sink.add_published(address, currency, name, &[category::OFAC].into_iter().collect())
}

/// Undoes what an editor does to the marker.
fn plain(text: &str) -> String {
    text.replace(['–', '—'], "-").replace('\u{a0}', " ")
}
