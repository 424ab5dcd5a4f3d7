//! The fields of a request to one of the guard's own routes, in JSON or in a form.

use serde_json::{Map, Value};

use crate::{
    http::web::{Problem, Request, body, form},
    policy::{Tags, misspelt_tag},
    store::Id,
    support::domain::domain,
    transaction::{Address, Payee},
};

pub(super) const LONGEST_NAME: usize = 200;
pub(super) const LONGEST_NOTE: usize = 2000;
const LONGEST_WORD: usize = 100;
const MAX_WORDS: usize = 50;

/// A request's fields, not yet validated.
pub(super) struct Input(Map<String, Value>);

impl Input {
    /// An empty body has no fields.
    pub(super) async fn read(request: Request) -> Result<Self, Problem> {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        if head.uri.query().is_some_and(|query| !query.is_empty()) {
            return Err(Problem::invalid("query", "this route takes its fields in the body"));
        }
        if body.trim_ascii().is_empty() {
            return Ok(Self(Map::new()));
        }
        if form::is_json(&head.headers, &body) {
            let wrong =
                |error| Problem::invalid("body", format!("it must be a JSON object: {error}"));
            return serde_json::from_slice(&body).map(Self).map_err(wrong);
        }
        Ok(Self::of_fields(form::fields(&head.headers, body).await?))
    }

    pub(super) fn of_query(uri: &http::Uri) -> Self {
        Self::of_fields(form::query(uri).into_owned().collect())
    }

    fn of_fields(fields: form::Fields) -> Self {
        let mut all = Map::new();
        for (name, value) in fields {
            if let Value::Array(values) =
                all.entry(name.trim_end_matches("[]")).or_insert(Value::Array(vec![]))
            {
                values.push(value.into());
            }
        }
        Self(all)
    }

    /// A misspelt field would otherwise be lost in silence.
    pub(super) fn allow_only(self, known: &[&str]) -> Result<Self, Problem> {
        match self.0.keys().find(|name| !known.contains(&name.as_str())) {
            None => Ok(self),
            Some(name) => Err(Problem::invalid(
                "body",
                format!("it has `{name:.40}`, and its fields are {}", known.join(", ")),
            )),
        }
    }

    pub(super) fn without(mut self, fields: &[&str]) -> Self {
        self.0.retain(|name, _| !fields.contains(&name.as_str()));
        self
    }

    /// Whether it is missing or false.
    pub(super) fn is_off(&self, field: &str) -> bool {
        !self.has(field) || self.0.get(field) == Some(&Value::Bool(false))
    }

    pub(super) fn has(&self, field: &str) -> bool {
        self.0.get(field).is_some_and(|value| !value.is_null())
    }

    /// Trimmed. Blank text counts as none.
    pub(super) fn text(
        &self,
        field: &'static str,
        longest: usize,
    ) -> Result<Option<&str>, Problem> {
        match self.texts(field, longest)?.as_slice() {
            [] => Ok(None),
            [only] => Ok(Some(*only).filter(|text| !text.is_empty())),
            _ => Err(Problem::invalid(field, "it must be given once")),
        }
    }

    /// As `text`, but it may also be a JSON number.
    pub(super) fn text_or_number(&self, field: &'static str) -> Result<Option<String>, Problem> {
        match self.0.get(field).and_then(Value::as_u64) {
            Some(number) => Ok(Some(number.to_string())),
            None => Ok(self.text(field, LONGEST_WORD)?.map(str::to_owned)),
        }
    }

    /// The version that a change is meant for, if one is given.
    pub(super) fn precondition<T>(&self, field: &'static str) -> Result<Option<T>, Problem>
    where
        T: std::str::FromStr<Err: ToString>,
    {
        let given = self.has(field).then(|| self.text_or_number(field)).transpose()?;
        // A blank one is an unset variable, and must not mean "whichever".
        given.map(|text| parse(field, &text.unwrap_or_default())).transpose()
    }

    /// The `paging_token` of what a change is meant to replace or remove.
    pub(super) fn replaces(&self) -> Result<Option<Id>, Problem> {
        self.precondition("replaces")
    }

    pub(super) fn required(&self, field: &'static str, longest: usize) -> Result<&str, Problem> {
        self.text(field, longest)?.ok_or_else(|| Problem::invalid(field, "it is missing"))
    }

    /// A list that is there has at least one item: an empty one is never what was meant.
    pub(super) fn words(&self, field: &'static str) -> Result<Option<Vec<&str>>, Problem> {
        if !self.has(field) {
            return Ok(None);
        }
        let words = self.texts(field, LONGEST_WORD)?;
        if !(1..=MAX_WORDS).contains(&words.len()) || words.contains(&"") {
            return Err(Problem::invalid(field, format!("give 1 to {MAX_WORDS}, and none blank")));
        }
        Ok(Some(words))
    }

    pub(super) fn tags(&self) -> Result<Tags, Problem> {
        let words = self.words("tags")?.unwrap_or_default();
        let tags: Tags = words.iter().flat_map(|words| words.split([',', ' '])).collect();
        let is_word = |tag: &str| tag.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        if tags.is_empty() || !tags.iter().all(is_word) {
            return Err(Problem::invalid("tags", r#"give one or more words, as in ["malicious"]"#));
        }
        let slip = tags.iter().find_map(|tag| Some((tag, misspelt_tag(tag)?)));
        match slip.map(|(tag, meant)| format!("`{tag}` matches no rule; write `{meant}`")) {
            Some(reason) => Err(Problem::invalid("tags", reason)),
            None => Ok(tags),
        }
    }

    /// Empty if there is none.
    pub(super) fn domain(&self) -> Result<String, Problem> {
        let wrong = || Problem::invalid("domain", "give a name alone, as in example.com");
        let domain = self.text("domain", LONGEST_NAME)?.map(|d| domain(d).ok_or_else(wrong));
        Ok(domain.transpose()?.unwrap_or_default().into())
    }

    fn texts(&self, field: &'static str, longest: usize) -> Result<Vec<&str>, Problem> {
        let values = match self.0.get(field) {
            None | Some(Value::Null) => &[],
            Some(Value::Array(values)) => values.as_slice(),
            Some(value) => std::slice::from_ref(value),
        };
        let is_stray = |c: char| c.is_control() && !(longest >= LONGEST_NOTE && c.is_whitespace());
        let texts = values.iter().map(|value| match value.as_str().map(str::trim) {
            None => Err(Problem::invalid(field, "it must be text")),
            Some(text) if text.chars().count() > longest => {
                Err(Problem::invalid(field, format!("it may have {longest} characters at most")))
            }
            Some(text) if text.contains(is_stray) => {
                Err(Problem::invalid(field, "it has a control character"))
            }
            Some(text) => Ok(text),
        });
        texts.collect()
    }
}

pub(super) fn parse<T>(field: &'static str, text: &str) -> Result<T, Problem>
where
    T: std::str::FromStr<Err: ToString>,
{
    text.parse().map_err(|error| Problem::invalid(field, error))
}

/// A muxed address is one customer of an account, and this would act on them all.
pub(super) fn whole_account(text: &str) -> Result<Address, Problem> {
    Payee::parse(text)
        .and_then(Payee::whole_account)
        .map_err(|why| Problem::invalid("address", why))
}
