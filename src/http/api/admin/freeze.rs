//! `/api/freeze`: stops every submission, or those of one address.

use http::StatusCode;
use jiff::Timestamp;

use super::ApiCall;
use crate::{
    controls::{Controls, Freeze},
    http::{
        api::{input, paging},
        web::{self, Handled, Problem, Request},
    },
    transaction::Address,
};

const NONE: Problem = Problem::NotFound("There is no such freeze.");

pub(super) async fn read(call: ApiCall<'_>) -> Handled {
    let controls = &call.gate.controls;
    let address = parse(call.parameter)?;
    controls.refresh().await?;
    match address {
        Some(_) => holding(controls, address),
        None => Ok(paging::whole(&Vec::from_iter(controls.state().freezes.iter()))),
    }
}

pub(super) async fn impose(call: ApiCall<'_>, request: Request) -> Handled {
    change(call, true, request).await
}

pub(super) async fn lift(call: ApiCall<'_>, request: Request) -> Handled {
    change(call, false, request).await
}

async fn change(call: ApiCall<'_>, frozen: bool, request: Request) -> Handled {
    let controls = &call.gate.controls;
    let address = parse(call.parameter)?;
    let author = call.author_of(request).await?;
    let change = Freeze { address, frozen, author, time: Timestamp::now() };
    let has_changed = change.apply(call.store).await?;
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

fn holding(controls: &Controls, address: Option<Address>) -> Handled {
    let settings = controls.state();
    let freeze = settings.freezes.iter().find(|freeze| freeze.address == address);
    Ok(web::json(StatusCode::OK, freeze.ok_or(NONE)?))
}
