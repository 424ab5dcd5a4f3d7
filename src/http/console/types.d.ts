// The admin API's documents, as far as the console reads them. docs/openapi.yaml has them whole.

type Decision = "forward" | "annotate" | "reject";
type Child = Node | string | null | undefined | false;
/** Draws a page, given what follows its name in the location, the query and the guard's status. */
type View = (argument: string, query: URLSearchParams, status: Status) => Promise<Child[]>;

interface Page<T> {
  _embedded: { records: T[] };
  unfinished?: { cursor: string; time: string };
}
interface CheckedPage extends Page<Checked> {
  skipped: number;
  warnings: string[];
}
interface Paged {
  paging_token: string;
}

interface Party {
  address: string;
  role: string;
  operation: number | null;
}
interface Finding extends Party {
  action: Decision;
  rule: string;
  message: string;
  name?: string;
  source?: string;
  used?: string;
  max?: string;
  window?: string | null;
}
interface Effect {
  operation: number;
  message: string;
}
interface Outflow {
  account: string;
  asset: string;
  amount: string | null;
  bound: "exact" | "at_most" | "unbounded";
}
interface Summary {
  source: string;
  fee_source: string | null;
  memo: string | null;
  operations: string[];
}

interface Description {
  effects?: Effect[];
  outflows?: Outflow[];
  max_fee?: { account: string; amount: string };
  summary?: Summary | null;
}

interface Verdict extends Description {
  decision: Decision;
  hash: string;
  findings: Finding[];
  truncated?: boolean;
  parties: Party[];
  frozen?: boolean;
}

interface Payee {
  address: string;
  memo: string | null;
  paid_before: boolean | null;
}
interface Vote {
  by: string;
  approves: boolean;
  reason: string | null;
  time: string;
}
interface ApprovalRequest extends Description, Paged {
  id: string;
  status: "pending" | "approved" | "declined" | "used" | "expired";
  needed: number;
  given: number;
  time: string;
  expires_at: string;
  decision_id: string;
  hash?: string;
  previous?: { hash: string; outcome: string };
  declined_before: boolean;
  message: string;
  findings: Finding[];
  payees: Payee[];
  votes: Vote[];
}

interface LimitUse {
  account: string;
  payee: string | null;
  memo: string | null;
  asset: string;
  used: string | null;
  max: string;
  ratio: number;
}
interface Limit {
  policy: string | null;
  rule: string;
  window: string;
  per: string;
  uses: LimitUse[];
}

interface Freeze {
  address: string | null;
  by: string;
  reason: string | null;
  time: string;
}

interface DecisionRecord extends Verdict, Paged {
  id: string;
  time: string;
  outcome: string;
  upstream_status: number | null;
  upstream_result: string | null;
  previously_forwarded: boolean;
  exceptions: string[];
  envelope_xdr: string;
  route: string;
  client: string;
  client_key?: string;
  client_policy?: string;
  policy_version: string;
  directory_version: string;
}

interface Listing {
  name: string;
  domain: string;
  tags: string[];
}

interface Change extends Partial<Listing>, Paged {
  kind: "entry" | "listing" | "exception";
  address: string;
  withdrawn: boolean;
  memo?: string;
  memos?: string[];
  rules?: string[] | null;
  expires?: string | null;
  by: string;
  reason: string | null;
  time: string;
}

type AuditEvent = Paged & {
  withdrawn?: boolean;
  by: string;
  reason: string | null;
  time: string;
} & (
    | { kind: "key"; name: string; role: string; policy: string | null; expires_at: string | null }
    | { kind: "export"; name: string; query: string }
    | { kind: "vote"; approval: string; approves: boolean }
    | { kind: "freeze"; address: string | null }
  );

type AnyChange = Change | ListChange | AuditEvent;

interface ListChange extends Paged {
  kind: "list";
  name: string;
  withdrawn: boolean;
  tag?: string;
  entries?: number;
  added?: number;
  dropped?: number;
  by: string;
  reason: string | null;
  time: string;
}

interface Remarks {
  skipped: number;
  warnings: string[];
  notes: string[];
}
interface Source extends Remarks {
  name: string;
  kind: "directory" | "list" | "upload" | "overrides" | "domains" | "assets";
  location: string | null;
  tag: string | null;
  entries: number | null;
  read_at: string | null;
  stale: boolean;
  error: string | null;
}
interface Difference {
  count: number;
  entries: { address: string; memo: string | null; name: string }[];
}
interface UploadPreview extends Remarks {
  name: string;
  tag: string;
  replaces: string;
  entries: number;
  added: Difference;
  dropped: Difference;
  would_have_blocked: {
    count: number;
    complete: boolean;
    decisions: { id: string; time: string; outcome: string; finding: Finding }[];
  };
}

interface Checked {
  line: string;
  decision: Decision | null;
  error: string | null;
  address: string | null;
  memo: string | null;
  hash: string | null;
  name: string | null;
  tags: string[];
  findings: Finding[];
  notes: string[];
}

interface SourcedEntry {
  source: string;
  memo: string | null;
  name: string;
  tags: string[];
  since: string | null;
  at_first_read: boolean;
  narrowed: boolean;
}

interface AddressDetails {
  address: string;
  /** These two are null unless a muxed address was asked about. */
  muxed: string | null;
  memo: string | null;
  sources: SourcedEntry[];
  pooled: boolean;
  public: Listing | null;
  private: Listing | null;
  unchecked: boolean;
  trust: {
    score: number;
    partial: boolean;
    properties: { code: number; description: string }[];
  } | null;
  exceptions: string[];
  /** The address's overrides. */
  rulings: Change[];
}

interface ListingRequest extends Listing, Paged {
  id: string;
  time: string;
  status: string;
  address: string;
  evidence: string;
  decided_by: string | null;
  reason: string | null;
}

interface Status {
  version: string;
  obstacle: string | null;
  faults: { name: string; cause: string }[];
  warnings: string[];
  directory: {
    version: string;
    read_at: string | null;
    entries: number;
    private_entries: number;
    blocked_domains: number;
  };
  policy: {
    name: string;
    version: string;
    rules: { name: string; action: Decision }[];
    listed_tags: string[];
    allowing_tags: string[];
  };
  client_policies: Record<string, { name: string }>;
  require_key: boolean;
  tls: boolean;
  key: { name: string; role: string };
  freezes: Freeze[];
  network: string | null;
  protocol: { network: number; guard: number };
  horizons: Server[];
  rpcs: Server[];
  store: string;
  decision_log: string;
  listing_requests: boolean;
}

type Hour = { time: string } & Record<Decision, number>;

interface Server {
  name: string;
  up: boolean;
}

interface Deposit extends Paged {
  id: string;
  ledger: number;
  time: string;
  hash: string;
  from: string | null;
  to: string;
  asset: string;
  amount: string;
  memo: string | null;
  decision: Decision;
  first_decision: Decision;
  revised_at: string | null;
  findings: Finding[];
  exceptions: string[];
  policy_version: string;
}
interface Gap {
  cause: "history" | "no_classic_events";
  first_ledger: number;
  last_ledger: number;
  noticed_at: string;
}
interface Watcher {
  source: string | null;
  addresses: number | null;
  first_ledger: number | null;
  ledger: number | null;
  closed_at: string | null;
  gaps: Gap[];
  warnings: string[];
}
interface FlaggedPayment extends Paged {
  decision_id: string;
  time: string;
  flagged_at: string;
  listed_since: Finding;
}
interface UnreadableEvent extends Paged {
  ledger: number;
  noticed_at: string;
  cause: string;
  event: string;
}
