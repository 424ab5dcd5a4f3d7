-- Limits, approvals, the freeze, and what goes with them. No earlier table changes.

CREATE TABLE control_state (
    -- Counts the changes to `freezes` and `counted_accounts`. Every commit of the log checks it.
    revision BIGINT NOT NULL,
    -- The id up to which open records have been put into `follow_ups`.
    searched_to BIGINT NOT NULL,
    -- Counts the starts of a guard, so that no two replicas draw the same id.
    starts BIGINT NOT NULL
);
INSERT INTO control_state VALUES (0, 0, 0);

CREATE TABLE freezes (
    -- Empty for every submission.
    address TEXT PRIMARY KEY,
    reason TEXT,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL
);

-- Whose outflows every replica counts, whatever its own policy.
CREATE TABLE counted_accounts (
    -- Empty for every account.
    account TEXT NOT NULL,
    is_per_payee BIGINT NOT NULL,
    window_seconds BIGINT NOT NULL,
    -- 1 once all that the log held for the window has been counted.
    is_complete BIGINT NOT NULL,
    -- When a guard last had such a limit.
    wanted_at BIGINT NOT NULL,
    PRIMARY KEY (account, is_per_payee, window_seconds)
);

-- What each transaction or signed tree has added to `tallies`: see controls/counts/reservation.rs.
CREATE TABLE reservations (
    id BYTEA PRIMARY KEY,
    counted_second BIGINT NOT NULL,
    details BYTEA NOT NULL
) WITHOUT ROWID;

-- Sums of base units by time: see controls/counts/buckets.rs.
CREATE TABLE tallies (
    counter BYTEA NOT NULL,
    bucket BIGINT NOT NULL,
    -- The sum is part_0 + part_1 * 2^32 + part_2 * 2^64 + part_3 * 2^96.
    part_0 BIGINT NOT NULL,
    part_1 BIGINT NOT NULL,
    part_2 BIGINT NOT NULL,
    part_3 BIGINT NOT NULL,
    -- The classic name of the counter's asset, if it was known.
    asset TEXT,
    PRIMARY KEY (counter, bucket)
) WITHOUT ROWID;

CREATE TABLE approvals (
    -- That of the decision which opened the request.
    id BIGINT PRIMARY KEY,
    -- The request's public id.
    token TEXT NOT NULL UNIQUE,
    payment BYTEA NOT NULL,
    -- An open request past `expires_at` has expired, whatever this says.
    status TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- JSON: what must be approved, the votes, and the transaction that used it.
    state TEXT NOT NULL,
    -- JSON: what approvers are shown.
    review TEXT NOT NULL
);
CREATE INDEX approvals_by_payment ON approvals (payment, id);
CREATE INDEX approvals_by_status ON approvals (status, id);
CREATE INDEX approvals_by_expiry ON approvals (expires_at);

-- The records whose transactions are still being looked up.
CREATE TABLE follow_ups (
    id BIGINT PRIMARY KEY,
    due_at BIGINT NOT NULL
);
CREATE INDEX follow_ups_by_due_at ON follow_ups (due_at);

-- A key without a row here is an admin's or a client's, by `is_admin`, and never expires.
CREATE TABLE key_terms (
    hash TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    expires_at BIGINT
);

-- Those who are sent notifications. Their events are in `outbox`, with this id as `alert_id`.
CREATE TABLE receivers (
    -- From a hash of the URL, which is secret.
    id TEXT PRIMARY KEY,
    wanted_at BIGINT NOT NULL
);
