//! RPC's door, `POST /rpc`: Stellar RPC, with each `sendTransaction` screened.

mod call;
mod fault;
mod replies;

use std::{pin::pin, sync::Arc};

use bytes::Bytes;
use futures_util::future::join_all;
use http::{HeaderValue, Method, StatusCode, header::RETRY_AFTER, request::Parts};

#[cfg(any(fuzzing, test))]
pub(crate) use self::call::fuzz;
pub(crate) use self::fault::refuse;
use self::{
    call::{Call, CallId, Calls, Outgoing},
    fault::RpcFault,
    replies::{Received, RpcReply},
};
use super::{
    Caller, answer, headers,
    relay::{Relay, Wants},
    upstream_outcome,
};
use crate::{
    gate::{Cleared, Gate},
    http::web::{self, GUARD_DECISION, Handled, Problem, Response},
    policy::Decision,
    transaction::Outcome,
    upstream::{Answer, Failure, Refusal, Service, Target, Upstream, Upstreams},
};

/// Takes JSON-RPC calls, and answers as Stellar RPC does.
pub(crate) struct RpcDoor {
    pub(crate) gate: Arc<Gate>,
    pub(crate) upstreams: Arc<Upstreams>,
    pub(crate) relay: Relay,
}

/// What the guard does with one call.
enum Plan {
    Refuse(RpcFault),
    Pass(Outgoing),
    Send(Outgoing, Box<Cleared>),
}

/// What came of the request that the guard sent.
enum Reception<'a> {
    /// There was nothing to send, or no server that may be used.
    Unsent,
    Replies(&'a Upstream, Received),
    /// RPC ran none of it.
    Refused(&'a Upstream, StatusCode, Refusal),
    Failed(&'a Upstream, Failure),
}

impl RpcDoor {
    pub(crate) async fn answer(&self, head: Parts, body: Bytes, caller: &Caller) -> Handled {
        if !self.upstreams.has(Service::Rpc) {
            return Err(Problem::NotFound("This guard has no --rpc."));
        }
        let Calls { is_batch, each } = call::parse(&body).unwrap_or_else(|fault| Calls {
            is_batch: false,
            each: vec![(call::null_id(), Err(fault))],
        });
        let planning = each.into_iter().map(|(id, call)| self.plan(id, call, caller));
        let mut plans = join_all(planning).await;
        // Reads can be large, and there is nothing to add to their answer.
        let is_streamed = plans.iter().all(|(_, plan)| matches!(plan, Plan::Pass(_)));
        if is_batch && !is_streamed {
            plans.iter_mut().enumerate().for_each(|(place, (_, plan))| plan.number(place));
        }

        let merge = |reception| self.merge(is_batch, &plans, reception);
        let Some(written) = outgoing(is_batch, &plans) else { return Ok(merge(Reception::Unsent)) };
        let mut headers = headers::for_upstream(head.headers, caller);
        headers::label(&mut headers, "application/json");
        if is_streamed {
            let sent =
                self.upstreams.pass(Method::POST, Target::Rpc, headers, written.into()).await;
            let sent = sent.ok_or(Problem::UpstreamFailed(Service::Rpc))?;
            return self.relay.stream(sent, Wants::default(), caller);
        }
        let cleared = Vec::from_iter(plans.iter().filter_map(|(_, plan)| plan.cleared()));
        let sending = pin!(self.upstreams.submit(Target::Rpc, headers, written.into()));
        Ok(match self.gate.watch(&cleared, sending).await {
            None => merge(Reception::Unsent),
            Some((rpc, Err(failure))) => merge(Reception::Failed(rpc, failure)),
            Some((rpc, Ok(Answer { response, refusal: Some(refusal), .. }))) => {
                merge(Reception::Refused(rpc, response.status(), refusal))
            }
            Some((rpc, Ok(Answer { response, room, refusal: None }))) => {
                let answer = answer::for_client(response, rpc, caller);
                let received = Received::parse(answer.body());
                // The client must not see the guard's numbers.
                let is_relayed = !answer.status().is_success()
                    && plans.iter().all(|(_, plan)| plan.leaves())
                    && !(is_batch && received.has_ids());
                let response = if is_relayed {
                    self.relay_error(answer, &plans)
                } else {
                    merge(Reception::Replies(rpc, received))
                };
                answer::occupying(room, response)
            }
        })
    }

    /// RPC or its gateway has failed the whole request, in words of its own.
    fn relay_error(&self, answer: http::Response<Vec<u8>>, plans: &[(CallId, Plan)]) -> Response {
        for sent in plans.iter().filter_map(|(_, plan)| plan.cleared()) {
            self.gate.settle(sent, || upstream_outcome::unknown(answer.status()));
        }
        with_decision(answer.map(web::full), plans)
    }

    async fn plan(
        &self,
        id: CallId,
        call: Result<Call, RpcFault>,
        caller: &Caller,
    ) -> (CallId, Plan) {
        let plan = match call {
            Err(fault) => Plan::Refuse(fault),
            Ok(Call::Other { method, params }) => Plan::Pass(Outgoing::new(&id, method, params)),
            Ok(Call::Send { envelope, xdr_format }) => {
                match self.gate.decide(*envelope, caller.origin("/rpc")).await {
                    Ok(cleared) => {
                        let call = Outgoing::send(&id, cleared.envelope_xdr(), xdr_format);
                        Plan::Send(call, Box::new(cleared))
                    }
                    Err(stopped) => Plan::Refuse(stopped.into()),
                }
            }
        };
        (id, plan)
    }

    /// One answer for each call with an id, in the client's order.
    fn merge(
        &self,
        is_batch: bool,
        plans: &[(CallId, Plan)],
        mut reception: Reception<'_>,
    ) -> Response {
        let mut replies = Vec::new();
        let mut faults = Vec::new();
        for (id, plan) in plans {
            let answer = match (plan, &mut reception) {
                (Plan::Refuse(fault), _) => Err(fault.clone()),
                (_, Reception::Unsent) => Err(self.unsent(plan)),
                (_, Reception::Replies(rpc, received)) => self.claim(rpc, id, plan, received),
                (_, Reception::Failed(rpc, failure)) => Err(self.lost(rpc, plan, failure)),
                (_, Reception::Refused(rpc, status, why)) => {
                    Err(self.refused(rpc, plan, *status, *why))
                }
            };
            match answer {
                Ok(reply) => replies.extend(reply),
                Err(fault) => {
                    replies.extend(id.as_deref().map(|id| RpcReply::error(id, &fault)));
                    faults.push(fault);
                }
            }
        }
        // An SDK sends the whole request again after a 5xx, which is futile once RPC has answered.
        let gravest =
            faults.iter().max_by_key(|fault| fault.status).filter(|_| faults.len() == plans.len());
        let status = gravest.map_or(StatusCode::OK, |fault| fault.status);
        let mut response = replies::respond(status, is_batch, &replies);
        if let Some(seconds) = gravest.and_then(|fault| fault.retry_after) {
            response.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        with_decision(response, plans)
    }

    /// `None` for a notification.
    fn claim(
        &self,
        rpc: &Upstream,
        id: &CallId,
        plan: &Plan,
        received: &mut Received,
    ) -> Result<Option<RpcReply>, RpcFault> {
        let Some((sent_as, id)) = plan.outgoing().and_then(Outgoing::id).zip(id.as_deref()) else {
            plan.cleared().inspect(|sent| self.gate.settle(sent, || Outcome::Unknown.into()));
            return Ok(None);
        };
        let missing = || self.lost(rpc, plan, &Failure::after_sending("it left a call unanswered"));
        let mut reply = received.claim(sent_as).ok_or_else(missing)?.with_id(id);
        if let Plan::Send(_, sent) = plan {
            if let Some(refusal) = reply.error_message().as_deref().and_then(Refusal::of_call) {
                return Err(self.refused(rpc, plan, StatusCode::OK, refusal));
            }
            let written = || serde_json::to_vec(&reply).unwrap_or_default();
            self.gate.settle(sent, || upstream_outcome::of_rpc(&written()));
            if sent.verdict().decision.has_findings() {
                reply.annotate(sent.verdict());
            }
        }
        Ok(Some(reply))
    }

    fn unsent(&self, plan: &Plan) -> RpcFault {
        let Plan::Send(_, sent) = plan else { return Problem::UpstreamFailed(Service::Rpc).into() };
        answer::without_a_server(&self.gate, Service::Rpc, sent).into()
    }

    fn refused(&self, rpc: &Upstream, plan: &Plan, status: StatusCode, why: Refusal) -> RpcFault {
        let Plan::Send(_, sent) = plan else { return Problem::UpstreamFailed(rpc.service).into() };
        let hash = sent.verdict().hash;
        tracing::warn!(%hash, "not sent: {rpc} refused it, because {why}");
        self.gate.settle(sent, || upstream_outcome::refused(status, why));
        Problem::Refused(rpc.service, hash, why).into()
    }

    fn lost(&self, rpc: &Upstream, plan: &Plan, failure: &Failure) -> RpcFault {
        match plan {
            Plan::Send(_, sent) => answer::failed(&self.gate, rpc, failure, sent).into(),
            Plan::Pass(_) | Plan::Refuse(_) => Problem::UpstreamFailed(rpc.service).into(),
        }
    }
}

impl Plan {
    fn outgoing(&self) -> Option<&Outgoing> {
        match self {
            Self::Refuse(_) => None,
            Self::Pass(call) | Self::Send(call, _) => Some(call),
        }
    }

    fn cleared(&self) -> Option<&Cleared> {
        let Self::Send(_, cleared) = self else { return None };
        Some(cleared)
    }

    fn number(&mut self, place: usize) {
        if let Self::Pass(call) | Self::Send(call, _) = self {
            call.number(place);
        }
    }

    fn leaves(&self) -> bool {
        self.outgoing().is_some()
    }

    fn decision(&self) -> Option<Decision> {
        match self {
            Self::Refuse(fault) => fault.is_rejection().then_some(Decision::Reject),
            Self::Pass(_) => None,
            Self::Send(_, cleared) => Some(cleared.verdict().decision),
        }
    }
}

/// The body for RPC, unless every call is refused.
fn outgoing(is_batch: bool, plans: &[(CallId, Plan)]) -> Option<String> {
    let calls: Vec<_> = plans.iter().filter_map(|(_, plan)| plan.outgoing()).collect();
    let first = calls.first()?;
    if is_batch { serde_json::to_string(&calls) } else { serde_json::to_string(first) }.ok()
}

/// For a batch, the strongest.
fn with_decision(mut response: Response, plans: &[(CallId, Plan)]) -> Response {
    if let Some(decision) = plans.iter().filter_map(|(_, plan)| plan.decision()).max() {
        response.headers_mut().insert(GUARD_DECISION, HeaderValue::from_static(decision.into()));
    }
    response
}
