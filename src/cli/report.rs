//! What `check` prints.

use std::fmt::{self, Write};

use console::{Style, StyledObject, style};
use serde_json::json;

use crate::{
    policy::{Decision, Finding, MAX_FINDINGS, Verdict},
    support::text::printable,
    transaction::Envelope,
};

/// A verdict, or why there is none.
pub(super) type Outcome = Result<(Envelope, Verdict), String>;

const FINDINGS_SHOWN: usize = 10;
const INDENT: &str = "          ";

/// Words each outcome, and counts them for the summary.
#[derive(Default)]
pub(super) struct Report {
    json: bool,
    omit_clean: bool,
    forwarded: usize,
    annotated: usize,
    pub(super) rejected: usize,
    pub(super) failed: usize,
}

impl Report {
    pub(super) fn new(json: bool, omit_clean: bool) -> Self {
        Self { json, omit_clean, ..Self::default() }
    }

    /// Counts the outcome, and gives the text for it.
    pub(super) fn add(&mut self, origin: &str, outcome: &Outcome) -> anyhow::Result<String> {
        *match outcome.as_ref().map(|(_, verdict)| verdict.decision) {
            Ok(Decision::Forward) => &mut self.forwarded,
            Ok(Decision::Annotate) => &mut self.annotated,
            Ok(Decision::Reject) => &mut self.rejected,
            Err(_) => &mut self.failed,
        } += 1;
        let mut out = String::new();
        match outcome {
            Ok((_, verdict)) if self.json => writeln!(out, "{}", serde_json::to_string(verdict)?)?,
            // A line all the same, so that the output stays in step with the input.
            Err(error) if self.json => {
                tracing::error!("{origin}: {error}");
                writeln!(out, "{}", json!({"error": error, "input": origin}))?;
            }
            Ok((_, verdict))
                if self.omit_clean && verdict.findings.is_empty() && verdict.waivers.is_empty() => {
            }
            Ok((envelope, verdict)) => describe(&mut out, origin, envelope, verdict)?,
            Err(error) => {
                writeln!(out, "{:<10}{origin}\n{INDENT}{error}\n", style("ERROR").red().bold())?
            }
        }
        Ok(out)
    }

    pub(super) fn summary(&self) -> String {
        let Self { json, forwarded, annotated, rejected, failed, .. } = *self;
        if json {
            return String::new();
        }
        let total = counted(forwarded + annotated + rejected + failed, "envelope");
        let failures =
            if failed > 0 { format!(", {failed} could not be screened") } else { String::new() };
        format!(
            "{total}: {forwarded} to forward, {annotated} to annotate, \
             {rejected} to reject{failures}. Nothing was sent.\n"
        )
    }
}

fn describe(out: &mut String, origin: &str, envelope: &Envelope, verdict: &Verdict) -> fmt::Result {
    writeln!(out, "{:<10}{origin}: {}", label(verdict.decision), operations(envelope))?;
    writeln!(out, "{INDENT}{}", style(format!("hash {}", verdict.hash)).dim())?;
    let groups = grouped(&verdict.findings);
    for (finding, operations) in groups.iter().take(FINDINGS_SHOWN) {
        let action = colour(finding.action).apply_to(finding.action.to_string());
        writeln!(out, "{action:>9} {}", printable(&finding.message))?;
        writeln!(out, "{INDENT}{}", style(printable(&particulars(finding, operations))).dim())?;
    }
    if groups.len() > FINDINGS_SHOWN || verdict.truncated {
        writeln!(out, "{INDENT}and more; --json has up to {MAX_FINDINGS} findings")?;
    }
    for waiver in &verdict.waivers {
        writeln!(out, "{INDENT}{}", printable(waiver))?;
    }
    writeln!(out)
}

/// Findings that differ only in their operation are said once, with all those operations.
fn grouped(findings: &[Finding]) -> Vec<(&Finding, Vec<String>)> {
    let mut groups: Vec<(&Finding, Vec<String>)> = Vec::new();
    for finding in findings {
        let operation = finding.party.operation.map(|index| index.to_string());
        let is_alike =
            |first: &Finding| (&first.rule, &first.message) == (&finding.rule, &finding.message);
        match groups.iter_mut().find(|(first, _)| is_alike(first)) {
            Some((_, operations)) => operations.extend(operation),
            None => groups.push((finding, Vec::from_iter(operation))),
        }
    }
    groups
}

fn particulars(finding: &Finding, operations: &[String]) -> String {
    let private_name = finding.name.as_ref().filter(|_| finding.private);
    let parts = [
        (!operations.is_empty()).then(|| format!("operation {}", operations.join(", "))),
        Some(format!("rule {}", finding.rule)),
        (!finding.tags.is_empty()).then(|| format!("tags {}", finding.tags)),
        private_name.map(|name| format!("private entry: {name}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// As in `payment ×2, change_trust`.
fn operations(envelope: &Envelope) -> String {
    let mut counts = Vec::new();
    for kind in envelope.operations() {
        match counts.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, count)) => *count += 1,
            None => counts.push((kind, 1)),
        }
    }
    let name =
        |(kind, count)| if count == 1 { format!("{kind}") } else { format!("{kind} ×{count}") };
    let names: Vec<String> = counts.into_iter().map(name).collect();
    if names.is_empty() { "no operations".to_owned() } else { names.join(", ") }
}

pub(super) fn label(decision: Decision) -> StyledObject<String> {
    colour(decision).bold().apply_to(decision.to_string().to_uppercase())
}

fn colour(decision: Decision) -> Style {
    match decision {
        Decision::Forward => Style::new().green(),
        Decision::Annotate => Style::new().yellow(),
        Decision::Reject => Style::new().red(),
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
