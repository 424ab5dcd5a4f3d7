//! Dates and times, as people write them.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp, civil, tz::TimeZone};

/// A date means the start of that day, and a time without an offset is UTC.
pub(crate) fn parse_instant(text: &str) -> Option<Timestamp> {
    let text = text.strip_suffix("UTC").map_or(text, str::trim_end);
    let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse::<civil::DateTime>()?);
    text.parse::<Timestamp>().or_else(in_utc).ok()
}

/// The whole of the day, the minute or the second that `text` names.
pub(crate) fn parse_period(text: &str) -> Option<Range<Timestamp>> {
    let start = parse_instant(text)?;
    let clock = text.split_once(['T', 't', ' ']).map_or("", |(_, clock)| clock);
    let clock = clock.split(['+', '-']).next().unwrap_or_default();
    let length = match clock.matches(':').count() {
        _ if !clock.starts_with(char::is_numeric) => SignedDuration::from_hours(24),
        _ if clock.contains('.') => SignedDuration::from_micros(1),
        0 => SignedDuration::from_hours(1),
        1 => SignedDuration::from_mins(1),
        _ => SignedDuration::from_secs(1),
    };
    Some(start..start.checked_add(length).unwrap_or(Timestamp::MAX))
}

/// For a date such as 03/04/2027, the advice that shows how to write it. It is never guessed, since
/// countries differ in whether the day or the month comes first.
pub(crate) fn advice_on_date(text: &str) -> Option<String> {
    let date = text.split_whitespace().next()?;
    let parts = date.split(['/', '.', '-']).map(|part| part.parse::<i16>().ok());
    let [one, two, three] = Option::<Vec<i16>>::from_iter(parts)?.try_into().ok()?;
    let date = |year, month: i16, day: i16| {
        civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
    };
    let year = if three < 100 { three + 2000 } else { three };
    let readings = if one > 31 {
        [date(one, two, three), None]
    } else {
        [date(year, two, one), date(year, one, two)]
    };
    let in_words = |date: civil::Date| format!("{date} for {}", date.strftime("%-d %B %Y"));
    match readings {
        [Some(one), Some(other)] if one != other => Some(format!(
            "its day and month could be either way round; write {}, or {}",
            in_words(one),
            in_words(other)
        )),
        [one, other] => {
            Some(format!("its form must be year-month-day; write {}", in_words(one.or(other)?)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_as_long_as_its_text_is_vague() {
        for (text, start, seconds) in [
            ("2027-03-04", "2027-03-04T00:00:00Z", 86_400),
            ("2027-03-04 UTC", "2027-03-04T00:00:00Z", 86_400),
            ("2027-03-04 10:05", "2027-03-04T10:05:00Z", 60),
            ("2027-03-04T10:05-02:00", "2027-03-04T12:05:00Z", 60),
            ("2027-03-04 10:05:06 UTC", "2027-03-04T10:05:06Z", 1),
        ] {
            let period = parse_period(text).unwrap();
            let length = period.end.duration_since(period.start).as_secs();
            assert_eq!((period.start.to_string(), length), (start.to_owned(), seconds), "{text}");
        }
    }

    #[test]
    fn a_local_date_is_shown_in_the_right_form() {
        let both = "write 2027-04-03 for 3 April 2027, or 2027-03-04 for 4 March 2027";
        for (text, advice) in [
            ("03/04/2027", both),
            ("3.4.27 10:00", both),
            ("25/12/2026", "write 2026-12-25 for 25 December 2026"),
            ("12-25-2026", "write 2026-12-25 for 25 December 2026"),
            ("2027/03/04", "write 2027-03-04 for 4 March 2027"),
        ] {
            assert_eq!(parse_instant(text), None);
            assert!(advice_on_date(text).unwrap().ends_with(advice), "{text}");
        }
        for other in ["", "7001", "31/31/2027", "1/2", "a/b/c"] {
            assert_eq!(advice_on_date(other), None);
        }
    }
}
