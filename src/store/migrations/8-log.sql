-- One table of decisions, and outcomes that are only appended. store/decisions/migration.rs then
-- moves the decisions, and 8-moved.sql drops their old tables.

ALTER TABLE decisions RENAME TO old_decisions;
ALTER TABLE outcomes RENAME TO old_outcomes;
DROP INDEX decisions_by_decision;
DROP INDEX decisions_by_inner_hash;
DROP INDEX decisions_by_outer_hash;
DROP INDEX records_by_decision;
DROP TABLE parties;

CREATE TABLE decisions (
    -- In the order of the commits: see store/log_ids.rs.
    id BIGINT PRIMARY KEY,
    made_at BIGINT NOT NULL,
    decision TEXT NOT NULL,
    previously_forwarded BIGINT NOT NULL,
    inner_hash BYTEA NOT NULL,
    -- The hash of the fee bump, if it came in one.
    outer_hash BYTEA,
    -- About how many bytes the details take as JSON.
    size BIGINT NOT NULL,
    -- The envelope, parties, findings and what was counted: see store/decisions/details.rs.
    details BYTEA NOT NULL
);
CREATE INDEX decisions_by_decision ON decisions (decision, id, made_at);
CREATE INDEX first_rejections ON decisions (made_at)
    WHERE decision || '' = 'reject' AND previously_forwarded = 0;

-- A cleared transaction that has no row here may have left. The ledger's row outranks the answer's.
CREATE TABLE outcomes (
    decision_id BIGINT NOT NULL,
    is_from_ledger BIGINT NOT NULL,
    -- From the same count as the ids of decisions. One from before version 8 has its decision's.
    log_id BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    upstream_status BIGINT,
    upstream_result TEXT,
    -- Horizon's code for each operation, with spaces between them.
    operation_codes TEXT,
    PRIMARY KEY (decision_id, is_from_ledger)
) WITHOUT ROWID;
INSERT INTO outcomes (decision_id, is_from_ledger, log_id, outcome, upstream_status, upstream_result)
SELECT id, 0, id, outcome, upstream_status, upstream_result FROM old_decisions
WHERE outcome <> 'blocked'
UNION ALL SELECT id, 0, id, outcome, upstream_status, upstream_result FROM old_outcomes;
DROP TABLE old_outcomes;

ALTER TABLE log_state ADD COLUMN last_id BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state ADD COLUMN greatest_lead BIGINT NOT NULL DEFAULT 0;
UPDATE log_state SET last_id = (SELECT MAX(id) FROM (
    SELECT MAX(id) AS id FROM records
    UNION ALL SELECT MAX(id) FROM old_decisions
    UNION ALL SELECT MAX(id) FROM index_runs
    UNION ALL SELECT MAX(id) FROM flagged_payments
    UNION ALL SELECT revision FROM state
) AS ids);
UPDATE control_state SET searched_to = (SELECT last_id FROM log_state)
WHERE searched_to > (SELECT last_id FROM log_state);
ALTER TABLE control_state DROP COLUMN starts;

-- An id no longer tells its decision's time.
ALTER TABLE approvals ADD COLUMN opened_at BIGINT NOT NULL DEFAULT 0;
UPDATE approvals SET opened_at = id / 1024;
ALTER TABLE flagged_payments ADD COLUMN forwarded_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE flagged_payments ADD COLUMN flagged_at BIGINT NOT NULL DEFAULT 0;
UPDATE flagged_payments SET forwarded_at = record / 1024, flagged_at = id / 1024;
DROP INDEX flagged_payments_by_record;
CREATE INDEX flagged_payments_by_time ON flagged_payments (forwarded_at);
