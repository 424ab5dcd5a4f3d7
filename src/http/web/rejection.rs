//! What a client is told of a transaction that the policy rejects.

use serde::Serialize;

use crate::{
    gate::Rejection,
    policy::{Approval, Finding, Previous, PriorSubmission},
};

/// SDKs resend by themselves after a timeout, so a refusal cannot speak for earlier attempts.
pub(super) const NOT_SENT: &str = "This request was not sent to the network. If the transaction \
    was submitted before, look its hash up before paying again.";

const NEVER_SENT: &str = "This request was not sent to the network, and this guard has never \
    forwarded the transaction.";
const SENT_BEFORE: &str = "This request was not sent to the network, but the same transaction was \
    forwarded earlier and may have succeeded: look its hash up before paying again.";
const REPEAT: &str = "This request was not sent to the network. To pay a second time on purpose, \
    use another memo.";
const APPEAL: &str = "If this is a mistake, ask the operator of this service.";

/// `tx_failed` would say that a sequence number was used. `op_not_authorized` is what stops the
/// Stellar Disbursement Platform from retrying for ever.
#[derive(Serialize)]
pub(super) struct ResultCodes {
    transaction: &'static str,
    operations: Vec<&'static str>,
}

impl Rejection {
    /// It includes the reason, since Go's SDK prints nothing else.
    pub(super) fn title(&self, start: &str) -> String {
        match self.reason() {
            _ if self.verdict.prior == PriorSubmission::Forwarded => {
                format!("{start} now, but forwarded earlier: look its hash up before paying again")
            }
            _ if self.verdict.approval.is_some() => format!("{start}: it waits for approval"),
            Some(finding) => format!("{start}: {}", finding.headline),
            None => start.to_owned(),
        }
    }

    pub(super) fn detail(&self) -> String {
        let advice = match self.verdict.prior {
            _ if self.verdict.repeat().is_some() => REPEAT,
            PriorSubmission::Forwarded => SENT_BEFORE,
            PriorSubmission::Never => NEVER_SENT,
            PriorSubmission::Unknown => NOT_SENT,
        };
        match self.reason() {
            first if let Some(approval) = &self.verdict.approval => {
                let why =
                    first.map_or("The operator's policy holds this payment.", |one| &one.message);
                format!("{why} {} {advice}", what_to_do(approval))
            }
            None => {
                format!("The operator's policy does not allow this transaction. {APPEAL} {advice}")
            }
            // Its message already says what to do.
            Some(finding) if finding.is_fixable => {
                format!("{} {advice}", finding.message)
            }
            Some(finding) => format!("{} {APPEAL} {advice}", finding.message),
        }
    }

    /// A repeat comes first, since a client that mends any other fault would pay twice.
    fn reason(&self) -> Option<&Finding> {
        let rejection = self.verdict.findings.first().filter(|one| one.action.stops_transaction());
        self.verdict.repeat().or(rejection)
    }

    /// None after an earlier forward: a client takes a result code as final, and pays afresh.
    pub(super) fn result_codes(&self) -> Option<ResultCodes> {
        (self.verdict.prior != PriorSubmission::Forwarded).then(|| ResultCodes {
            transaction: "tx_blocked",
            operations: vec!["op_not_authorized"; self.operations],
        })
    }
}

fn what_to_do(Approval { id, needed, given, previous, .. }: &Approval) -> String {
    let earlier = previous.map(|Previous { hash, outcome }| {
        format!(" The same payment, or a part of it, was forwarded before as {hash}, whose outcome is \"{outcome}\".")
    });
    format!(
        "It has {given} of the {needed} approvals that it needs. Watch /guard/approvals/{id}, and once \
         that says \"approved\", submit the same payment again, in this envelope or a new one.{}",
        earlier.unwrap_or_default()
    )
}
