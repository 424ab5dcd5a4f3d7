// The admin API's documents, as far as the console reads them. docs/openapi.yaml has them whole.

type Decision = "forward" | "annotate" | "reject";
type Child = Node | string | null | undefined | false;
/** Draws a page, given what follows its name in the location, the query and the guard's status. */
type View = (argument: string, query: URLSearchParams, status: Status) => Promise<Child[]>;

type Tone = Decision | "quiet";
type Bound = "exact" | "at_most" | "unbounded";
/** A form's fields that are filled, by their names. */
type Values = Record<string, string>;

/** What a dialog asks before a change, and the change itself. */
interface Question {
  title: string;
  details: Child[];
  /** The label of the button that confirms. */
  answer: string;
  /** Whether it blocks, loosens, or cannot be undone. */
  isHarsh?: boolean;
  act(): Promise<void>;
}

/** What a form's buttons do, by their labels. */
type Actions = Record<string, (values: Values) => Question | Promise<Question>>;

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
  check: string;
  action: Decision;
  rule: string;
  tags: string[];
  approvals?: number;
  memo?: string;
  message: string;
  name?: string;
  source?: string;
  used?: string;
  max?: string;
  window?: string | null;
}
interface Effect {
  operation: number;
  type: string;
  message: string;
  from?: string;
  to?: string | null;
  via?: string;
  to_muxed_id?: string;
  claimants?: string[];
  asset?: string | null;
  amount?: string | null;
  bound?: Bound;
}
interface Outflow {
  account: string;
  asset: string;
  amount: string | null;
  bound: Bound;
}
/** All that one account gets from another in one asset. */
interface Payout {
  from: string;
  address: string;
  /** One for each of its customers, or null for the account itself. */
  memos: (string | null)[];
  asset: string;
  amount: string | null;
  bound: Bound;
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
  tokens?: Token[];
}
/** What a custom token says of itself. */
interface Token {
  contract: string;
  symbol: string;
  decimals: number | null;
}
interface Simulation {
  status: "ok" | "failed" | "unavailable";
  ledger?: number;
  error?: string;
  summaries?: { account: string; message: string }[];
}

interface Verdict extends Description {
  decision: Decision;
  hash?: string;
  login?: { domain: string };
  simulation?: Simulation;
  findings: Finding[];
  truncated?: boolean;
  parties: Party[];
  exceptions: string[];
  approval?: { id: string };
  frozen?: boolean;
}

interface Payee {
  from: string;
  address: string;
  memo: string | null;
  paid_before: boolean | null;
}
/** Who did something, why, and when. */
interface Order {
  by: string;
  reason: string | null;
  time: string;
}
interface Vote extends Order {
  approves: boolean;
}
interface ApprovalRequest extends Description, Paged {
  id: string;
  status: "pending" | "approved" | "declined" | "used" | "expired" | "withdrawn";
  reusable?: boolean;
  outcome: string | null;
  current?: Verdict | null;
  current_error?: string | null;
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
  known: boolean;
  uses: LimitUse[];
}

interface Freeze extends Order, Paged {
  address: string | null;
  repeated: Order | null;
}

interface DecisionRecord extends Verdict, Paged {
  hash: string;
  id: string;
  time: string;
  outcome: string;
  upstream_status: number | null;
  upstream_result: string | null;
  operation_codes?: string[];
  held_by?: Pick<ApprovalRequest, "id" | "status">;
  request_id?: string;
  cosigned_by?: string[];
  previously_forwarded: boolean;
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
    | { kind: "vote"; approval: string; approves: boolean; retracted?: boolean; message?: string }
    | { kind: "withdrawal"; approval: string; message: string }
    | { kind: "release"; deposit: string; message: string }
    | { kind: "listing_request"; address: string; name: string; tags: string[] }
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
interface Source extends Remarks, Partial<Paged> {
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
  exceptions: string[];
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
  frozen: boolean;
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

interface Identity {
  name: string | null;
  tags: string[];
  unchecked: boolean;
  protected: boolean;
  watched: boolean;
  frozen: boolean;
  pays: boolean;
  is_paid: boolean;
}

interface AddressDetails {
  address: string;
  /** These two are null unless one customer was asked about. */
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
  /** Null for an address of another chain. */
  identity: Identity | null;
  payment: { decision: Decision; findings: Finding[]; notes: string[] } | null;
}

interface ListingRequest extends Listing, Paged {
  id: string;
  time: string;
  status: string;
  address: string;
  identity: Identity | null;
  evidence: string;
  decided_by: string | null;
  reason: string | null;
}

interface Rule {
  name: string;
  check: string;
  action: Decision;
  approvals: number | null;
  /** Of a limit, an allow-list or an operation list. Null among them is every account. */
  accounts: (string | null)[] | null;
  limit: {
    asset: string;
    max: string;
    window: string | null;
    per: string;
    exempt: string[];
  } | null;
}
interface Policy {
  name: string;
  version: string;
  rules: Rule[];
  listed_tags: string[];
  rejected_tags: string[];
  allowing_tags: string[];
}

interface Cosigner {
  accounts: { account: string; enforced: boolean | null; flaws: string[] }[];
  keys: { key: string; failure: string | null }[];
}

interface Status {
  cosigner: Cosigner | null;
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
  policy: Policy;
  client_policies: Record<string, Policy>;
  waiting: { approvals: number | null; listing_requests: number | null };
  watched: { count: number; addresses: string[] } | null;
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
  memo_type: string | null;
  release: Order | null;
  revision: number;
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
