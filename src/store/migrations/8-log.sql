-- One order for decisions, outcomes and changes: see store/log_ids.rs.
ALTER TABLE log_state ADD COLUMN last_id BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state ADD COLUMN greatest_lead BIGINT NOT NULL DEFAULT 0;
UPDATE log_state SET last_id = (SELECT MAX(id) FROM (
    SELECT MAX(id) AS id FROM records
    UNION ALL SELECT MAX(id) FROM decisions
    UNION ALL SELECT revision FROM state
) AS ids);
