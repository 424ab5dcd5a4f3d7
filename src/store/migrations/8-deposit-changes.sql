-- A feed of the changes to deposits, and an index of their memos.

-- It is only appended to. A row has those columns of its deposit that can change, as they then were.
CREATE TABLE deposit_changes (
    -- From store/log_ids.rs, unless it is from before version 8.
    id BIGINT PRIMARY KEY,
    deposit BIGINT NOT NULL,
    decision TEXT NOT NULL,
    revision BIGINT NOT NULL,
    details TEXT NOT NULL
);
-- Each deposit comes once. One that has changed comes last, so that it is behind no job's cursor.
INSERT INTO deposit_changes (id, deposit, decision, revision, details)
SELECT id, id, decision, revision, details FROM deposits WHERE decision = first_decision
UNION ALL
SELECT (SELECT id FROM last_deposit) + ROW_NUMBER() OVER (ORDER BY id), id, decision, revision, details
FROM deposits WHERE decision <> first_decision;
CREATE INDEX deposit_changes_by_deposit ON deposit_changes (deposit);
UPDATE log_state SET last_id = (SELECT MAX(id) FROM deposit_changes)
WHERE last_id < (SELECT MAX(id) FROM deposit_changes);

-- The released deposits are among these.
CREATE INDEX deposits_revised ON deposits (id) WHERE revision > 0;

-- Of each deposit that has a memo: see store/memo_key.rs.
CREATE TABLE deposit_memos (
    memo BYTEA NOT NULL,
    deposit BIGINT NOT NULL,
    PRIMARY KEY (memo, deposit)
) WITHOUT ROWID;
