//! `/api/activity`: how much all the guards on a store have decided.

use std::time::Duration;

use http::StatusCode;
use jiff::{RoundMode, Timestamp, TimestampRound, Unit};
use serde_json::json;

use super::ApiCall;
use crate::{
    decision_log::DecisionFilter,
    http::web::{self, Handled},
    policy::Decision,
    support::time::{after, before},
};

const HOUR: Duration = Duration::from_hours(1);
const HOURS: u32 = 24;

/// Decisions in each of the last 24 hours, the current one last.
pub(super) async fn by_hour(call: ApiCall<'_>) -> Handled {
    let records = &call.records();
    let down = TimestampRound::new().smallest(Unit::Hour).mode(RoundMode::Floor);
    let this_hour = Timestamp::now().round(down).unwrap_or_default();
    let mut hours = Vec::new();
    for ago in (0..HOURS).rev() {
        let since = before(this_hour, HOUR * ago);
        let until = after(since, HOUR);
        let hour = DecisionFilter { until: Some(until), ..DecisionFilter::from_time(since) };
        let count = |decision| async move {
            records.count(&DecisionFilter { decision: Some(decision), ..hour }).await
        };
        hours.push(json!({
            "time": since,
            "forward": count(Decision::Forward).await?,
            "annotate": count(Decision::Annotate).await?,
            "reject": count(Decision::Reject).await?,
        }));
    }
    Ok(web::json(StatusCode::OK, &hours))
}
