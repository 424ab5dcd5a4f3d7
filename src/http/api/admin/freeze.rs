//! `/api/freeze`: stops every submission, or those from and to one address.

use http::StatusCode;

use super::ApiCall;
use crate::{
    controls::{Controls, Freeze, FreezeEffect},
    http::{
        api::{
            input::{self, Input},
            paging,
        },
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
    // An unset variable leaves such a path, and a browser makes one of the address ".".
    if address.is_none() && call.uri.path().ends_with('/') {
        return Err(Problem::invalid(
            "address",
            "it is empty; for all submissions, drop the last slash",
        ));
    }
    let fields: &[_] = if frozen { &["reason"] } else { &["reason", "replaces"] };
    let input = Input::read(request).await?.allow_only(fields)?;
    let mut change = Freeze::new(address, frozen, call.author(&input)?);
    let effect = change.apply(call.store, input.replaces()?).await?;
    controls.refresh().await?;
    match (effect, frozen) {
        (FreezeEffect::Changed, _) => Ok(web::json(StatusCode::OK, &change)),
        (FreezeEffect::Unchanged, true) => holding(controls, address),
        (FreezeEffect::Unchanged, false) => Err(NONE),
        (FreezeEffect::Overtaken, _) => Err(Problem::Conflict(
            "Somebody has asked for this freeze again in the meantime, so it was not lifted.",
        )),
    }
}

fn parse(address: Option<&str>) -> Result<Option<Address>, Problem> {
    address.map(input::whole_account).transpose()
}

fn holding(controls: &Controls, address: Option<Address>) -> Handled {
    let settings = controls.state();
    let freeze = settings.freezes.iter().find(|freeze| freeze.address == address);
    Ok(web::json(StatusCode::OK, freeze.ok_or(NONE)?))
}
