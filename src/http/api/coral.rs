//! The Coral API: trust scores and alerts, in Coral's shapes.

use http::{Method, StatusCode};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};
use strum::VariantArray;
use tokio::time::Instant;

use super::input::{Input, LONGEST_NAME};
use crate::{
    access::Denial,
    directory::{PATIENCE, Priority},
    http::web::{self, Handled, Problem, Request, Response},
    store::{Alert, Principal, Trigger},
    transaction::Chain,
    trust::{Code, Score},
    webhooks::{Alerts, new_secret, signing_key},
};

const LONGEST_URL: usize = 1500;

/// What a path of the Coral API names.
#[derive(Clone, Copy)]
enum Resource<'a> {
    Trust,
    Codes,
    Alerts,
    Alert(&'a str),
}

impl<'a> Resource<'a> {
    fn at(path: &'a str) -> Option<Self> {
        match path.strip_suffix('/').unwrap_or(path) {
            "/trust" => Some(Self::Trust),
            "/trust-score-response-codes" => Some(Self::Codes),
            "/trust-score-alerts" => Some(Self::Alerts),
            other => other.strip_prefix("/trust-score-alerts/").map(Self::Alert),
        }
    }

    fn methods(self) -> &'static str {
        match self {
            Self::Trust | Self::Codes => "GET, HEAD, OPTIONS",
            Self::Alerts => "GET, HEAD, POST, OPTIONS",
            Self::Alert(_) => "DELETE, OPTIONS",
        }
    }
}

pub(crate) fn serves(path: &str) -> bool {
    Resource::at(path).is_some()
}

/// Whether it needs one even without `--require-key`.
pub(crate) fn needs_key(method: &Method, path: &str) -> bool {
    let is_allowed =
        |resource: Resource<'_>| resource.methods().split(", ").any(|one| one == method);
    Resource::at(path).is_some_and(|one| !matches!(one, Resource::Codes) && is_allowed(one))
}

/// Coral's clients look at `success`.
pub(crate) fn refuse(problem: Problem) -> Response {
    let errors = [json!({"title": problem.title(), "detail": problem.detail()})];
    let mut response = web::json(problem.status(), &json!({"success": false, "errors": errors}));
    response.headers_mut().extend(problem.header());
    response
}

pub(crate) async fn answer(alerts: &Alerts, request: Request, who: Option<Principal>) -> Handled {
    let uri = request.uri().clone();
    let resource = Resource::at(uri.path()).ok_or(Problem::NotFound("There is no such route."))?;
    let who = who.ok_or(Problem::Denied(Denial::Missing));
    let document = match (resource, request.method().clone()) {
        (Resource::Codes, Method::GET | Method::HEAD) => json!(Code::VARIANTS),
        (Resource::Trust, Method::GET | Method::HEAD) => {
            who?;
            trust(alerts, &Input::of_query(&uri)).await?
        }
        (Resource::Alerts, Method::GET | Method::HEAD) => {
            alerts.store.alerts_of(&who?.id).await?.iter().map(summary).collect()
        }
        (Resource::Alerts, Method::POST) => create(alerts, who?, request).await?,
        (Resource::Alert(id), Method::DELETE) => {
            let removed = alerts.store.remove_alert(id, &who?.id).await?;
            removed
                .then(|| json!({"success": true}))
                .ok_or(Problem::NotFound("This key has no such alert."))?
        }
        _ => return Err(Problem::wrong_method(resource.methods())),
    };
    Ok(web::json(StatusCode::OK, &document))
}

async fn trust(alerts: &Alerts, input: &Input) -> Result<Value, Problem> {
    /// The `data` of an answer from `/trust`.
    #[derive(Serialize)]
    struct Data<'a> {
        address: &'a str,
        #[serde(flatten)]
        score: Score,
    }
    let (_, address, score) = score(alerts, input).await?;
    Ok(json!({"success": true, "data": Data { address, score }}))
}

/// Gives the address back as the client spelt it.
async fn score<'a>(alerts: &Alerts, input: &'a Input) -> Result<(Chain, &'a str, Score), Problem> {
    let chain = input.required("blockchain", LONGEST_NAME)?.parse::<Chain>();
    let chain = chain.map_err(|_| Problem::invalid("blockchain", "it must be xlm, eth or btc"))?;
    let text = input.required("address", LONGEST_NAME)?;
    let address = chain.address(text).map_err(|why| Problem::invalid("address", why))?;
    let scorer = alerts.screener.scorer(Priority::Browse);
    Ok((chain, text, scorer.score(&address, Instant::now() + PATIENCE).await?))
}

async fn create(alerts: &Alerts, who: Principal, request: Request) -> Result<Value, Problem> {
    let input = Input::read(request).await?;
    let trigger = input.required("action", LONGEST_NAME)?.parse::<Trigger>().map_err(|_| {
        Problem::invalid("action", "it must be trust_score.change or fraud_instance.new")
    })?;
    let name = input.required("name", LONGEST_NAME)?;
    let url = input.required("url", LONGEST_URL)?;
    let own_secret = input.text("secret", LONGEST_NAME)?;
    let secret = own_secret.map_or_else(new_secret, str::to_owned);
    signing_key(&secret).map_err(|why| Problem::invalid("secret", why))?;
    alerts.client.check_url(url).await.map_err(|why| Problem::invalid("url", why))?;
    let (chain, address, score) = score(alerts, &input).await?;

    let alert = Alert {
        id: uuid::Uuid::new_v4().to_string(),
        owner: who.id,
        name: name.to_owned(),
        address: address.to_owned(),
        chain,
        trigger,
        url: url.to_owned(),
        secret,
        is_own_secret: own_secret.is_some(),
        created_at: Timestamp::now(),
        last: alerts.observed_score(&score),
    };
    if !alerts.store.add_alert(&alert, alerts.per_key).await? {
        return Err(Problem::Conflict("This key has as many alerts as it may. Delete one first."));
    }
    Ok(match own_secret {
        Some(_) => json!({"success": true, "webhook_id": alert.id}),
        None => json!({"success": true, "webhook_id": alert.id, "secret": alert.secret}),
    })
}

fn summary(alert: &Alert) -> Value {
    json!({
        "webhook_id": alert.id,
        "name": alert.name,
        "address": alert.address,
        "blockchain": alert.chain.to_string(),
        "action": <&str>::from(alert.trigger),
        "createdAt": alert.created_at.as_millisecond().to_string(),
        "url": alert.url,
    })
}
