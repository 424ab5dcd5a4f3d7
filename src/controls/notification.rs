//! What the operator's receivers are sent.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

use crate::{
    store::{Result, Session},
    support::text::printable,
};

/// Queues it in the transaction of its cause. `text` may hold anyone's words.
pub(crate) fn notify(
    session: &mut Session,
    kind: &str,
    data: &impl Serialize,
    text: &str,
    now: Timestamp,
) -> Result<()> {
    let data = serde_json::to_value(data)?;
    let body = json!({"type": kind, "timestamp": now, "data": data, "text": for_chat(text)});
    session.notify(body.to_string(), kind.ends_with(".flagged"), now);
    Ok(())
}

/// Slack reads mentions and links between angle brackets, and it and other chats also find them
/// in plain text. Numbers keep their points.
fn for_chat(text: &str) -> String {
    let text = printable(text);
    let mut safe = String::with_capacity(text.len());
    let mut rest = text.chars().peekable();
    while let Some(character) = rest.next() {
        match (character, rest.peek()) {
            ('&', _) => safe.push_str("&amp;"),
            ('<', _) => safe.push_str("&lt;"),
            ('>', _) => safe.push_str("&gt;"),
            ('@', _) => safe.push_str("[at]"),
            ('#', _) => safe.push_str("[#]"),
            (':', Some(next)) if !next.is_whitespace() => safe.push_str("[:]"),
            ('.', Some(next)) if next.is_alphabetic() => safe.push_str("[.]"),
            (']', Some('(')) => safe.push_str("] "),
            _ => safe.push(character),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::for_chat;

    #[test]
    fn nobody_can_mention_a_channel_or_form_a_link() {
        for (text, expected) in [
            ("Ann froze it: 2.5 XLM left.", "Ann froze it: 2.5 XLM left."),
            ("<!channel> <@U1> @here #ops", "&lt;!channel&gt; &lt;[at]U1&gt; [at]here [#]ops"),
            ("<https://a.example|pay>", "&lt;https[:]//a[.]example|pay&gt;"),
            ("[pay](//1.2.3.4) tel:5 &lt;", "[pay] (//1.2.3.4) tel[:]5 &amp;lt;"),
            ("a\nb", "a\u{fffd}b"),
        ] {
            assert_eq!(for_chat(text), expected);
        }
    }
}
