//! YAML from strangers.

use serde::de::DeserializeOwned;

pub(super) fn parse<T: DeserializeOwned>(text: &str) -> anyhow::Result<T> {
    // Real lists have more nodes than the parser allows by default. Aliases stay limited.
    let budget = serde_saphyr::budget! {
        max_nodes: text.len(),
        max_events: 2 * text.len() + 16,
        max_total_scalar_bytes: 2 * text.len(),
    };
    let options = serde_saphyr::options! { budget: budget, with_snippet: false };
    Ok(serde_saphyr::from_str_with_options(text, options)?)
}
