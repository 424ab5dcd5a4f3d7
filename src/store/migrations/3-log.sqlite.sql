-- An earlier guard that is still running must not send what a newer one has just rejected.
CREATE TRIGGER refuse_overtaken BEFORE INSERT ON decisions
WHEN NEW.decision <> 'reject' AND EXISTS (
    SELECT 1 FROM records
    WHERE decision = 'reject' AND id > (strftime('%s', 'now') - 30) * 1024000000
        AND previously_forwarded = 0 AND lower(hex(inner_hash)) = NEW.inner_hash
)
BEGIN
    SELECT RAISE(ABORT, 'a newer guard has just rejected the same transaction');
END;

-- Nor may it delete a decision without the newer ones knowing.
CREATE TRIGGER note_gaps AFTER DELETE ON decisions
BEGIN
    UPDATE log_state SET has_gaps = 1 WHERE has_gaps = 0;
END;
