-- Their triggers go with them.
DROP TABLE old_decisions;
DROP TABLE records;
DROP TABLE word_index;
DROP TABLE state;

-- An older guard that still runs cannot record. One that keeps no log would go on forwarding, so it
-- finds a freeze of everything in the two tables that it polls.
ALTER TABLE freezes RENAME TO active_freezes;
CREATE VIEW freezes AS
SELECT CAST('' AS TEXT) AS address, CAST('the store has been upgraded' AS TEXT) AS reason,
    CAST('a newer horizon-guard' AS TEXT) AS made_by, CAST(0 AS BIGINT) AS made_at;
CREATE VIEW counted_accounts AS SELECT 1 AS account WHERE 1 = 0;

-- Nor may it screen deposits by blocks that it can no longer read.
ALTER TABLE deposit_cursor RENAME TO ledger_cursor;
