//! What `check` prints.

use std::fmt::{self, Write};

use console::{Style, StyledObject, style};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use crate::{
    gate::{AddressVerdict, Screened},
    lists::{BatchItem, BatchSubject, ListReport},
    policy::{Decision, Finding, MAX_FINDINGS},
    support::text::{once_each, printable, with_count},
    transaction::{Description, Envelope, Forecast, Given, Simulation},
};

/// A verdict, or why there is none.
pub(super) type CheckResult = Result<Checked, String>;

/// Of a transaction's effects, and of its findings.
const SHOWN: usize = 10;
const INDENT: &str = "          ";

/// What the policy makes of one input.
pub(super) enum Checked {
    Envelope(Box<Screened>),
    Address(AddressVerdict),
}

/// Words each outcome, and counts them for the summary.
#[derive(Default)]
pub(super) struct CheckOutput {
    json: bool,
    omit_clean: bool,
    /// What the inputs are called, in the singular and the plural.
    nouns: [&'static str; 2],
    forwarded: usize,
    annotated: usize,
    pub(super) rejected: usize,
    pub(super) failed: usize,
}

impl CheckOutput {
    pub(super) fn new(json: bool, omit_clean: bool, items: &[BatchItem]) -> Self {
        let has =
            |is_kind: fn(&BatchSubject) -> bool| items.iter().any(|item| is_kind(&item.subject));
        let nouns = match (
            has(|one| matches!(one, BatchSubject::Envelope(_))),
            has(|one| matches!(one, BatchSubject::Address(_))),
        ) {
            (true, false) => ["envelope", "envelopes"],
            (false, true) => ["address", "addresses"],
            _ => ["input", "inputs"],
        };
        Self { json, omit_clean, nouns, ..Self::default() }
    }

    /// Counts the outcome, and gives the text for it.
    pub(super) fn add(&mut self, origin: &str, outcome: CheckResult) -> anyhow::Result<String> {
        let origin = &*printable(origin);
        *match outcome.as_ref().map(Checked::decision) {
            Ok(Decision::Forward) => &mut self.forwarded,
            Ok(Decision::Annotate) => &mut self.annotated,
            Ok(Decision::Reject) => &mut self.rejected,
            Err(_) => &mut self.failed,
        } += 1;
        let mut out = String::new();
        match outcome {
            Ok(Checked::Envelope(checked)) if self.json => {
                let described = checked.case.describe().beside(&checked.verdict);
                writeln!(out, "{}", serde_json::to_string(&described)?)?
            }
            Ok(Checked::Address(verdict)) if self.json => {
                writeln!(out, "{}", serde_json::to_string(&verdict)?)?
            }
            // A line all the same, so that the output stays in step with the input.
            Err(error) if self.json => {
                tracing::error!("{origin}: {error}");
                writeln!(out, "{}", json!({"error": error, "input": origin}))?;
            }
            Ok(checked) if self.omit_clean && checked.is_clean() => {}
            Ok(Checked::Envelope(checked)) => describe(&mut out, origin, &checked)?,
            Ok(Checked::Address(verdict)) => describe_address(&mut out, origin, &verdict)?,
            Err(error) => {
                let error = printable(&error);
                writeln!(out, "{:<10}{origin}\n{INDENT}{error}\n", style("ERROR").red().bold())?
            }
        }
        Ok(out)
    }

    pub(super) fn summary(&self, report @ ListReport { skipped, warnings }: &ListReport) -> String {
        let Self { json, forwarded, annotated, rejected, failed, .. } = *self;
        if json {
            report.log("the input");
            return String::new();
        }
        let total = forwarded + annotated + rejected + failed;
        let [one, many] = self.nouns;
        let total = format!("{total} {}", if total == 1 { one } else { many });
        let failures =
            if failed > 0 { format!(", {failed} could not be screened") } else { String::new() };
        let lines = String::from_iter(
            warnings.iter().map(|one| format!("{}\n", style(printable(one)).dim())),
        );
        let skipped = match skipped {
            0 => String::new(),
            count => format!(" Skipped {}.", counted(*count, "line")),
        };
        format!(
            "{lines}{total}: {forwarded} to forward, {annotated} to annotate, \
             {rejected} to reject{failures}.{skipped} Nothing was sent.\n"
        )
    }
}

impl Checked {
    fn decision(&self) -> Decision {
        match self {
            Self::Envelope(checked) => checked.verdict.decision,
            Self::Address(verdict) => verdict.decision,
        }
    }

    fn is_clean(&self) -> bool {
        match self {
            Self::Envelope(one) => {
                let fails =
                    matches!(one.case.simulation.as_deref(), Some(Simulation::Failed { .. }));
                one.verdict.findings.is_empty() && one.verdict.waivers.is_empty() && !fails
            }
            Self::Address(verdict) => verdict.findings.is_empty() && verdict.notes.is_empty(),
        }
    }
}

fn describe(
    out: &mut String,
    origin: &str,
    Screened { case, verdict, .. }: &Screened,
) -> fmt::Result {
    let description = case.describe();
    let is_whole = case.given == Given::Transaction;
    let subject =
        if is_whole { format!(": {}", operations(&case.envelope)) } else { String::new() };
    writeln!(out, "{:<10}{origin}{subject}", label(verdict.decision))?;
    let login = description.login.iter().map(|login| {
        printable(&format!("It is a login to {:?}, and cannot run on the ledger.", login.domain))
    });
    let lines = login.chain(effects(&description)).chain(simulated(&description));
    for line in lines {
        writeln!(out, "{INDENT}{line}")?;
    }
    if is_whole {
        writeln!(out, "{INDENT}{}", style(format!("hash {}", verdict.hash)).dim())?;
    }
    explain(out, &verdict.findings, verdict.truncated, &verdict.waivers)
}

fn describe_address(out: &mut String, origin: &str, verdict: &AddressVerdict) -> fmt::Result {
    let AddressVerdict { decision, address, memo, name, tags, findings, notes } = verdict;
    let memo = memo.as_ref().map(|memo| format!(" (memo {})", printable(memo))).unwrap_or_default();
    writeln!(out, "{:<10}{origin}: {address}{memo}", label(*decision))?;
    let known =
        [name.as_deref().map(printable), (!tags.is_empty()).then(|| format!("tags {tags}"))];
    let known = Vec::from_iter(known.into_iter().flatten());
    if findings.is_empty() && !known.is_empty() {
        writeln!(out, "{INDENT}{}", style(printable(&known.join("; "))).dim())?;
    }
    explain(out, findings, false, notes)
}

fn explain(
    out: &mut String,
    findings: &[Finding],
    truncated: bool,
    notes: &[String],
) -> fmt::Result {
    let groups = grouped(findings);
    for (finding, operations) in groups.iter().take(SHOWN) {
        let action = colour(finding.action).apply_to(finding.action.to_string());
        let message = with_count(&finding.message, operations.len().max(1));
        writeln!(out, "{action:>9} {}", printable(&message))?;
        writeln!(out, "{INDENT}{}", style(printable(&particulars(finding, operations))).dim())?;
    }
    if groups.len() > SHOWN || truncated {
        writeln!(out, "{INDENT}and more; --json has up to {MAX_FINDINGS} findings")?;
    }
    for note in notes {
        writeln!(out, "{INDENT}{}", printable(note))?;
    }
    writeln!(out)
}

/// The first of them, and then how many more there are.
pub(super) fn effects(description: &Description) -> impl Iterator<Item = String> + use<> {
    let mut lines = once_each(description.messages());
    let more = lines.drain(SHOWN.min(lines.len())..).len();
    let more = (more > 0).then(|| format!("and {}", counted(more, "more effect")));
    lines.into_iter().map(|line| printable(&line)).chain(more)
}

fn simulated(description: &Description) -> Vec<String> {
    let lines = match &description.simulation {
        None => Vec::new(),
        Some(Forecast { error: Some(error), .. }) => {
            vec![format!("It fails in simulation: {error}.")]
        }
        Some(Forecast { summaries: None, .. }) => vec!["RPC did not simulate it.".to_owned()],
        Some(Forecast { summaries: Some(all), .. }) => all
            .iter()
            .map(|one| format!("Simulated for {}: {}", one.account, one.message))
            .collect(),
    };
    lines.iter().take(SHOWN).map(|line| printable(line)).collect()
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
        (!finding.source.is_empty()).then(|| format!("source {}", finding.source)),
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

/// Shown only on a terminal.
pub(super) fn progress(work: &'static str, length: u64) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")?;
    Ok(ProgressBar::new(length).with_style(style).with_message(work))
}
