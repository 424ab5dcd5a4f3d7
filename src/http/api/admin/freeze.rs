//! `/api/freeze`: stops every submission, or those of one address.

use http::StatusCode;
use jiff::Timestamp;

use super::overrides::author;
use crate::{
    controls::{Controls, Freeze},
    http::{
        api::{input, input::Input, paging},
        web::{self, Problem, Request, Response},
    },
    store::Principal,
    transaction::Address,
};

const NONE: Problem = Problem::NotFound("There is no such freeze.");

pub(super) async fn read(controls: &Controls, address: Option<&str>) -> Result<Response, Problem> {
    let address = parse(address)?;
    controls.refresh().await?;
    match address {
        Some(_) => holding(controls, address),
        None => Ok(paging::whole(&Vec::from_iter(controls.state().freezes.iter()))),
    }
}

pub(super) async fn change(
    controls: &Controls,
    address: Option<&str>,
    frozen: bool,
    who: &Principal,
    request: Request,
) -> Result<Response, Problem> {
    let address = parse(address)?;
    let author = author(who, &Input::read(request).await?.allow_only(&["reason"])?)?;
    let change = Freeze { address, frozen, author, time: Timestamp::now() };
    let has_changed = change.apply(controls.store()).await?;
    controls.refresh().await?;
    match (has_changed, frozen) {
        (true, _) => Ok(web::json(StatusCode::OK, &change)),
        (false, true) => holding(controls, address),
        (false, false) => Err(NONE),
    }
}

fn parse(address: Option<&str>) -> Result<Option<Address>, Problem> {
    address.map(|text| input::parse("address", text)).transpose()
}

fn holding(controls: &Controls, address: Option<Address>) -> Result<Response, Problem> {
    let settings = controls.state();
    let freeze = settings.freezes.iter().find(|freeze| freeze.address == address);
    Ok(web::json(StatusCode::OK, freeze.ok_or(NONE)?))
}
