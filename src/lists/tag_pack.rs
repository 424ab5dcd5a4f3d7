//! GraphSense tag packs: YAML in which each tag inherits what the top level says.

use serde::Deserialize;

use super::{sink::Sink, text::Text, tree};
use crate::policy::category;

/// One tag of a pack, or the pack's top level.
#[derive(Deserialize)]
struct Tag {
    address: Option<String>,
    label: Option<String>,
    currency: Option<String>,
    category: Option<String>,
    abuse: Option<String>,
    /// Only at the top level.
    #[serde(default)]
    tags: Vec<Tag>,
}

pub(super) fn starts(Text { start, .. }: &Text<'_>) -> bool {
    start.lines().any(|line| line.starts_with("tags:")) && start.contains("address:")
}

pub(super) fn read(text: Text<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    sink.begin_published()?;
    let pack: Tag = tree::parse_yaml(&tree::whole_yaml(text)?)?;
    for (number, tag) in (1..).zip(&pack.tags) {
        let field = |of: fn(&Tag) -> &Option<String>| of(tag).as_deref().or(of(&pack).as_deref());
        let Some(address) = field(|tag| &tag.address) else {
            sink.flaw(format_args!("tag {number}"), "it has no `address`")?;
            continue;
        };
        let concepts = field(|tag| &tag.category).into_iter().chain(field(|tag| &tag.abuse));
        let [currency, label] =
            [field(|t| &t.currency), field(|t| &t.label)].map(Option::unwrap_or_default);
        sink.add_published(address, currency, label, &concepts.filter_map(category_of).collect())?;
    }
    Ok(())
}

fn category_of(concept: &str) -> Option<&'static str> {
    Some(match concept {
        "mixing_service" => category::MIXER,
        "phishing" => category::PHISHING,
        "ransomware" => category::RANSOMWARE,
        "extortion" | "sextortion" => category::BLACKMAIL,
        "service_hack" | "account_hack" => category::HACK,
        _ => return None,
    })
}
