// What a wallet shows before its user signs. See docs/wallet.md.
//
// node signing_screen.mts http://127.0.0.1:8800 ACCOUNT ENVELOPE

type Line = { message: string };
type Answer = {
  decision: "forward" | "annotate" | "reject";
  findings: Line[];
  effects: Line[];
  max_fee: { account: string; amount: string };
  login?: { domain: string };
  simulation?: { error?: string; summaries?: (Line & { account: string })[] };
};
type Screen = { title: string; warnings: string[]; details: string[]; canSign: boolean };

function titleOf({ login, simulation }: Answer, account: string): string {
  if (login) return `Log in to ${login.domain}.`;
  if (simulation?.error) return `This would fail: ${simulation.error}.`;
  const own = simulation?.summaries?.find((summary) => summary.account === account);
  return own?.message ?? "Review this transaction.";
}

async function signingScreen(guard: string, account: string, tx: string): Promise<Screen> {
  const response = await fetch(`${guard}/guard/check`, {
    method: "POST",
    body: JSON.stringify({ tx }),
    signal: AbortSignal.timeout(15_000),
  }).catch(() => null);
  // No answer is never a clean one.
  if (!response?.ok)
    return { title: "This could not be checked.", warnings: [], details: [], canSign: false };

  const answer: Answer = await response.json();
  const paysTheFee = answer.max_fee.account === account;
  return {
    title: titleOf(answer, account),
    warnings: answer.findings.map(({ message }) => message),
    details: [
      ...answer.effects.map(({ message }) => message),
      ...(paysTheFee ? [`The fee is at most ${answer.max_fee.amount} XLM.`] : []),
    ],
    canSign: answer.decision !== "reject",
  };
}

// In a page, put each of these in as text, and never as HTML.
const [guard = "", account = "", envelope = ""] = process.argv.slice(2);
const { title, warnings, details, canSign } = await signingScreen(guard, account, envelope);
const buttons = canSign ? "[Cancel] [Sign]" : "[Cancel]";
console.log([title, ...warnings.map((line) => `! ${line}`), ...details, buttons].join("\n"));
