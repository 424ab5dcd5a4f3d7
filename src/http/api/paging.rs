//! Collections, paged as Horizon's are.

use std::{
    num::{IntErrorKind, NonZeroUsize},
    ops::Range,
};

use http::{StatusCode, Uri};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

use crate::{
    directory::Order,
    http::web::{self, Problem, Response, form},
    lists::typed_address,
    policy::{Decision, advice_on_date, parse_period},
    store::{Id, Page},
    transaction::{Payee, TransactionHash},
};

pub(super) const DEFAULT_LIMIT: usize = 10;
pub(super) const MAX_LIMIT: usize = 200;

/// A request for one page. An empty cursor, order or limit counts as none.
pub(super) struct Paging {
    pub(super) cursor: Option<String>,
    pub(super) order: Order,
    pub(super) limit: usize,
    /// Every other parameter. Links keep them.
    pub(super) filters: Vec<(String, String)>,
}

impl Paging {
    pub(super) fn parse(uri: &Uri, max_limit: usize) -> Result<Self, Problem> {
        let mut paging =
            Self { cursor: None, order: Order::Asc, limit: DEFAULT_LIMIT, filters: Vec::new() };
        for (name, value) in form::query(uri) {
            match (&*name, value.trim()) {
                ("cursor" | "order" | "limit", "") => {}
                ("cursor", value) => paging.cursor = Some(value.to_owned()),
                ("order", value) => paging.order = order(value)?,
                ("limit", value) => paging.limit = limit(value, max_limit)?,
                (name, value) => paging.filters.push((name.to_owned(), value.to_owned())),
            }
        }
        Ok(paging)
    }

    /// For a collection in the store.
    pub(super) fn page(&self) -> Result<Page, Problem> {
        let wrong = |_| Problem::invalid("cursor", "it must be a record's paging_token");
        let cursor = self.cursor.as_deref().map(str::parse).transpose().map_err(wrong)?;
        Ok(Page { cursor, order: self.order, limit: self.limit })
    }

    /// A misspelt filter would otherwise answer with everything.
    pub(super) fn allow_only(self, known: &[&str]) -> Result<Self, Problem> {
        match self.filters.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            None => Ok(self),
            Some((name, _)) => Err(Problem::invalid(
                "query",
                format!(
                    "it has `{name:.40}`; use {}",
                    [known, &["cursor", "order", "limit"]].concat().join(", ")
                ),
            )),
        }
    }

    /// `read` gives `None` for a value that is not what `expected` says.
    pub(super) fn filter<T>(
        &self,
        field: &'static str,
        expected: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Problem> {
        let mut values = self.filters.iter().filter(|(name, _)| name == field);
        let wrong = || Problem::invalid(field, format!("give {expected}, once"));
        match (values.next(), values.next()) {
            (None, _) => Ok(None),
            (Some((_, value)), None) => read(value).map(Some).ok_or_else(wrong),
            (Some(_), Some(_)) => Err(wrong()),
        }
    }

    pub(super) fn address(&self, field: &'static str) -> Result<Option<Payee>, Problem> {
        self.filter(field, "a whole G, C or M address", |text| typed_address(text).ok())
    }

    pub(super) fn hash(&self) -> Result<Option<TransactionHash>, Problem> {
        self.filter("hash", "64 hex digits", |text| text.parse().ok())
    }

    pub(super) fn decision(&self) -> Result<Option<Decision>, Problem> {
        self.filter("decision", "forward, annotate or reject", |text| text.parse().ok())
    }

    /// The start from `since`, and the end from `until`, which is left out, or from `through`,
    /// which is not.
    pub(super) fn period(&self) -> Result<(Option<Timestamp>, Option<Timestamp>), Problem> {
        let since = self.time("since")?.map(|named| named.start);
        let until = self.time("until")?.map(|named| named.start);
        let through = self.time("through")?.map(|named| named.end);
        if since.zip(through).is_some_and(|(start, end)| end <= start) {
            return Err(Problem::invalid("through", "it is before the start of the period"));
        }
        Ok((since, until.into_iter().chain(through).min()))
    }

    fn time(&self, field: &'static str) -> Result<Option<Range<Timestamp>>, Problem> {
        let expected = "a date or a time, as in 2027-03-01 or 2027-03-01 12:00";
        self.filter(field, expected, parse_period).map_err(|usual| {
            let advice = self.filter(field, expected, advice_on_date).ok().flatten();
            advice.map_or(usual, |advice| Problem::invalid(field, advice))
        })
    }

    pub(super) fn respond<R: Serialize>(
        &self,
        path: &str,
        records: &[R],
        token: impl Fn(&R) -> String,
    ) -> Response {
        page(records, self.order, |order, from| self.link(path, order, from.map(&token)))
    }

    /// For a search that has run out of time at `resume`. Its next page goes on from there.
    pub(super) fn respond_in_part<R: Serialize>(
        &self,
        path: &str,
        records: &[R],
        resume: Id,
    ) -> Response {
        let link = |order, from| json!({"href": self.link(path, order, from)});
        let own = link(self.order, None);
        let prev = link(reversed(self.order), None);
        let document = json!({
            "_links": {"self": own, "prev": prev, "next": link(self.order, Some(resume.to_string()))},
            "_embedded": {"records": records},
            "unfinished": {"cursor": resume, "time": resume.time().min(Timestamp::now())},
        });
        web::json(StatusCode::OK, &document)
    }

    fn link(&self, path: &str, order: Order, from: Option<String>) -> String {
        let cursor = from.or_else(|| self.cursor.clone());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(&self.filters)
            .append_pair("order", &order.to_string())
            .extend_pairs(cursor.map(|cursor| ("cursor", cursor)))
            .append_pair("limit", &self.limit.to_string())
            .finish();
        format!("{path}?{query}")
    }
}

/// For a collection that is small enough to have no pages.
pub(super) fn whole<R: Serialize>(records: &[R]) -> Response {
    web::json(StatusCode::OK, &json!({"_embedded": {"records": records}}))
}

/// `link` leads on from a record, or else from the request's own cursor: on the empty last page,
/// `next` stays where it is.
pub(super) fn page<R: Serialize>(
    records: &[R],
    order: Order,
    link: impl Fn(Order, Option<&R>) -> String,
) -> Response {
    let document = json!({
        "_links": {
            "self": {"href": link(order, None)},
            "prev": {"href": link(reversed(order), records.first())},
            "next": {"href": link(order, records.last())},
        },
        "_embedded": {"records": records},
    });
    web::json(StatusCode::OK, &document)
}

fn reversed(order: Order) -> Order {
    match order {
        Order::Asc => Order::Desc,
        Order::Desc => Order::Asc,
    }
}

pub(super) fn order(text: &str) -> Result<Order, Problem> {
    text.parse().map_err(|_| Problem::invalid("order", "it must be asc or desc"))
}

/// Clamped rather than refused: Freighter asks for 20,000,000.
pub(super) fn limit(text: &str, most: usize) -> Result<usize, Problem> {
    match text.parse::<NonZeroUsize>() {
        Ok(size) => Ok(size.get().min(most)),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Ok(most),
        Err(_) => Err(Problem::invalid("limit", "it must be a whole number from 1")),
    }
}
