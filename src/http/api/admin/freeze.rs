//! `/api/freeze`: stops every submission, or those of one address.

use http::{Method, StatusCode};
use jiff::Timestamp;

use super::overrides::author;
use crate::{
    controls::{Controls, Freeze},
    http::{
        api::{input, input::Input, paging},
        web::{self, Problem, Request, Response},
    },
    store::ApiKey,
    transaction::Address,
};

const NONE: Problem = Problem::NotFound("There is no such freeze.");

pub(super) async fn answer(
    controls: &Controls,
    address: Option<&str>,
    key: ApiKey,
    request: Request,
) -> Result<Response, Problem> {
    let address = address.map(|text| input::parse::<Address>("address", text)).transpose()?;
    let frozen = match *request.method() {
        Method::PUT => true,
        Method::DELETE => false,
        Method::GET | Method::HEAD => {
            controls.refresh().await?;
            let all = || paging::whole(&Vec::from_iter(controls.settings().freezes.iter()));
            return if address.is_some() { holding(controls, address) } else { Ok(all()) };
        }
        _ => return Err(Problem::wrong_method("GET, HEAD, PUT, DELETE")),
    };
    let author = author(key, &Input::read(request).await?.allow_only(&["reason"])?)?;
    let change = Freeze { address, frozen, author, time: Timestamp::now() };
    let has_changed = change.apply(controls.store()).await?;
    controls.refresh().await?;
    match (has_changed, frozen) {
        (true, _) => Ok(web::json(StatusCode::OK, &change)),
        (false, true) => holding(controls, address),
        (false, false) => Err(NONE),
    }
}

fn holding(controls: &Controls, address: Option<Address>) -> Result<Response, Problem> {
    let settings = controls.settings();
    let freeze = settings.freezes.iter().find(|freeze| freeze.address == address);
    Ok(web::json(StatusCode::OK, freeze.ok_or(NONE)?))
}
