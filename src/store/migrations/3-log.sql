-- A decision log that is only ever appended to. The tables `decisions` and `parties` keep the
-- earlier decisions and are read with it, so this takes the same time however many there are.

CREATE TABLE records (
    -- The time, times 1024, plus a counter.
    id BIGINT PRIMARY KEY,
    decision TEXT NOT NULL,
    previously_forwarded BIGINT NOT NULL,
    inner_hash BYTEA NOT NULL,
    -- The hash of the fee bump, if it came in one.
    outer_hash BYTEA,
    -- About how many bytes the details take as JSON.
    size BIGINT NOT NULL,
    -- The envelope, parties, findings and versions: see decision_log/details.rs.
    details BYTEA NOT NULL
);
CREATE INDEX records_by_decision ON records (decision, id);

-- A cleared transaction that has no row here may have left.
CREATE TABLE outcomes (
    id BIGINT PRIMARY KEY,
    outcome TEXT NOT NULL,
    upstream_status BIGINT,
    upstream_result TEXT
);

-- The index of records by hash and by address: see decision_log/index/mod.rs.
CREATE TABLE index_runs (
    id BIGINT PRIMARY KEY,
    -- Bounds on the number of its entries, and on the records that they point to.
    size BIGINT NOT NULL,
    oldest BIGINT NOT NULL,
    newest BIGINT NOT NULL,
    -- The run to which its entries are being moved, if any.
    merging_into BIGINT
);
CREATE TABLE index_blocks (
    run BIGINT NOT NULL,
    last_entry BYTEA NOT NULL,
    entries BYTEA NOT NULL,
    PRIMARY KEY (run, last_entry)
);

CREATE TABLE log_state (
    -- 1 once a decision may have gone unrecorded, or has been deleted.
    has_gaps BIGINT NOT NULL
);
INSERT INTO log_state SELECT has_gaps FROM state;
-- An earlier guard that is still running cannot see `records`, so its view of the log has gaps.
UPDATE state SET has_gaps = 1;

-- The SQLite stores that `store copy` has brought here.
CREATE TABLE copies (
    -- Tells one store, in one state, from any other.
    source TEXT PRIMARY KEY,
    copied_at BIGINT NOT NULL
);
