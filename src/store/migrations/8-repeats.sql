-- The attempts at payments whose client has had no clear answer: see controls/unanswered.rs.
CREATE TABLE unanswered (
    -- Stands for the payment, its source and its sequence number.
    sequenced BYTEA NOT NULL,
    record BIGINT NOT NULL,
    hash BYTEA NOT NULL,
    sent_at BIGINT NOT NULL,
    -- A random number that stands for the guard which sent it.
    replica BIGINT NOT NULL,
    -- 0 while its client still waits.
    is_unclear BIGINT NOT NULL,
    PRIMARY KEY (sequenced, record)
) WITHOUT ROWID;

-- A reservation is now found by its payment, and fees have their own. These tables only sum the
-- decision log, and a guard counts that again before it judges a limit.
DELETE FROM reservations;
DELETE FROM tallies;
UPDATE counted_accounts SET is_complete = 0;
UPDATE control_state SET revision = revision + 1;

ALTER TABLE reservations RENAME TO reserved_amounts;
ALTER TABLE counted_accounts RENAME TO counted_windows;
