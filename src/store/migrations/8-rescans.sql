-- Deposits that are recorded out of the ledger's order, and addresses that have left the watch list.
-- No earlier table changes.

-- The highest id that `deposits` has had, so that a deleted one is never given again.
CREATE TABLE last_deposit (
    id BIGINT NOT NULL
);
INSERT INTO last_deposit SELECT COALESCE(MAX(id), 0) FROM deposits;

-- The deposits whose ids do not name their ledgers, since they were recorded after higher ones.
CREATE TABLE late_deposits (
    id BIGINT PRIMARY KEY,
    ledger BIGINT NOT NULL,
    closed_at BIGINT NOT NULL
);
CREATE INDEX late_deposits_by_ledger ON late_deposits (ledger);

-- Addresses that no guard names any more. They are watched for a while longer.
CREATE TABLE dropped_addresses (
    id BIGINT PRIMARY KEY,
    dropped_at BIGINT NOT NULL,
    -- As in `watched_addresses`.
    addresses BYTEA NOT NULL
);
