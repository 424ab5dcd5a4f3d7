//! `horizon-guard approvals`

use std::io::{self, Write};

use anyhow::{Context, ensure};
use clap::{Args, Subcommand};
use jiff::Timestamp;
use serde_json::Value;

use super::{report::counted, store::StoreFlags, values::Unechoed};
use crate::{
    access::why_not_live,
    controls::{ApprovalRequest, Vote},
    decision_log::Records,
    policy::{Approval, ApprovalStatus, Previous},
    store::{KeyRole, Page, Store},
    support::text::{once_each, printable},
};

const PAGE: usize = 50;

/// The subcommands of `approvals`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// List the payments that wait for approval, oldest first
    List {
        /// Which requests to list: pending, approved, declined, used, expired or withdrawn
        #[arg(long, default_value = "pending", value_parser = status)]
        status: ApprovalStatus,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// Show all that an approver should know of one request
    Show {
        id: String,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// Vote for a payment
    Approve(VoteFlags),
    /// End a request, so that its payment does not pass
    Decline(VoteFlags),
    /// Take your approval of a payment back
    Retract(VoteFlags),
}

/// The flags of a vote.
#[derive(Args)]
pub(super) struct VoteFlags {
    id: String,
    /// The API key of an approver or an admin. Its variable keeps it out of the shell's history
    #[arg(long, required = true, value_parser = Unechoed(str::parse::<String>))]
    key: String,
    /// Why, for the record and for notifications
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    #[command(flatten)]
    store: StoreFlags,
}

pub(super) async fn run(command: Command) -> anyhow::Result<()> {
    let out = &mut io::stdout();
    match command {
        Command::List { status, store } => {
            let store = store.open_existing().await?;
            let mut count = 0;
            let mut page = Page { limit: PAGE, ..Page::ALL };
            while let requests @ [.., last] =
                &*ApprovalRequest::page(&store, Some(status), page).await?
            {
                for request in requests {
                    writeln!(out, "{}\n    {}", heading(request), printable(request.message()))?;
                }
                page.cursor = Some(last.id);
                count += requests.len();
            }
            writeln!(out, "{} {status}.", counted(count, "request"))?;
        }
        Command::Show { id, store } => {
            let store = store.open_existing().await?;
            let mut request =
                ApprovalRequest::find(&store, &id).await?.context("no request has this id")?;
            request.add_history(&Records::new(store)).await?;
            writeln!(out, "{}", heading(&request))?;
            details(&request)
                .iter()
                .try_for_each(|line| writeln!(out, "    {}", printable(line)))?;
        }
        Command::Approve(flags) => {
            let (vote, store) = flags.vote(true).await?;
            writeln!(out, "{}", heading(&vote.cast(&store, &flags.id).await?))?;
        }
        Command::Decline(flags) => {
            let (vote, store) = flags.vote(false).await?;
            writeln!(out, "{}", heading(&vote.cast(&store, &flags.id).await?))?;
        }
        Command::Retract(flags) => {
            let (vote, store) = flags.vote(false).await?;
            writeln!(out, "{}", heading(&vote.retract(&store, &flags.id).await?))?;
        }
    }
    Ok(())
}

impl VoteFlags {
    async fn vote(&self, approves: bool) -> anyhow::Result<(Vote, Store)> {
        let store = self.store.open_existing().await?;
        let key = store.key(&self.key.as_bytes().into()).await?;
        let now = Timestamp::now();
        let key = key.filter(|key| why_not_live(key, now).is_none());
        let key = key.context("that key is unknown, or has expired or been revoked")?;
        ensure!(key.terms.role >= KeyRole::Approver, "a {} key cannot vote", key.terms.role);
        let vote = Vote::new(&key.principal(), approves, self.reason.as_deref(), now);
        store.note_key_uses(&[(key.hash, now)].into()).await?;
        Ok((vote, store))
    }
}

fn heading(request: &ApprovalRequest) -> String {
    let Approval { id, status, given, needed, reusable, .. } = request.approval();
    let again = if reusable { "; its transaction failed, so it can still be paid" } else { "" };
    let time = request.opened_at;
    format!("{time:.0}  {id}  {status}, with {given} of {needed} approvals{again}")
}

fn details(request: &ApprovalRequest) -> Vec<String> {
    let Some(review) = &request.review else { return Vec::new() };
    let items = |field| review.rest.get(field).and_then(Value::as_array).into_iter().flatten();
    let text =
        |item: &'_ Value, field| item.get(field).and_then(Value::as_str).unwrap_or("").to_owned();
    let effects = Vec::from_iter(items("effects").map(|effect| text(effect, "message")));
    let mut lines = vec![review.message.clone(), "In full, as it was when it was held:".to_owned()];
    lines.extend(once_each(effects.iter().map(String::as_str)));
    lines.extend(
        items("findings").map(|one| format!("{}: {}", text(one, "rule"), text(one, "message"))),
    );
    lines.extend(review.payees.iter().map(|paid| match paid.paid_before {
        Some(true) => format!("{} has been paid before.", paid.payee),
        Some(false) => format!("The decision log has no earlier payment to {}.", paid.payee),
        None => format!("{} was not paid in its latest decisions.", paid.payee),
    }));
    lines.extend(request.state.previous.map(|Previous { hash, outcome }| {
        format!("The same payment was forwarded before, as {hash}. Its outcome: {outcome}.")
    }));
    lines
        .extend(request.state.was_declined.then(|| "The same payment was declined lately.".into()));
    lines.extend(request.state.votes.iter().map(|Vote { by, approves, reason, time, .. }| {
        let verb = if *approves { "approved" } else { "declined" };
        format!("{by} {verb} it at {time:.0}: {}", reason.as_deref().unwrap_or("no reason given"))
    }));
    lines
}

fn status(text: &str) -> anyhow::Result<ApprovalStatus> {
    text.parse().ok().context("write pending, approved, declined, used, expired or withdrawn")
}
