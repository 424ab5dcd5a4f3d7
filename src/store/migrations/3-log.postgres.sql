-- Compressing these again would gain nothing, and most fit in their rows.
ALTER TABLE records ALTER details SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
ALTER TABLE index_blocks ALTER entries SET STORAGE PLAIN;

-- Merging deletes rows at the rate of writing, however large the table is.
ALTER TABLE index_blocks
    SET (autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 1000);

-- SQLite has these two as well, so that both databases can run the same statements.
CREATE FUNCTION has_bytes(whole BYTEA, part BYTEA) RETURNS BOOLEAN
    LANGUAGE sql IMMUTABLE AS 'SELECT position(part IN whole) > 0';
CREATE FUNCTION unhex(digits TEXT) RETURNS BYTEA
    LANGUAGE sql IMMUTABLE AS $$SELECT decode(digits, 'hex')$$;

-- An earlier guard that is still running must not send what a newer one has just rejected.
CREATE FUNCTION refuse_overtaken() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    since BIGINT := (extract(epoch FROM clock_timestamp())::BIGINT - 30) * 1024000000;
BEGIN
    IF NEW.decision <> 'reject' AND EXISTS (
        SELECT 1 FROM records
        WHERE decision = 'reject' AND id > since
            AND previously_forwarded = 0 AND inner_hash = unhex(NEW.inner_hash)
    ) THEN
        RAISE 'a newer guard has just rejected the same transaction';
    END IF;
    RETURN NEW;
END
$$;
CREATE TRIGGER refuse_overtaken BEFORE INSERT ON decisions
    FOR EACH ROW EXECUTE FUNCTION refuse_overtaken();

-- Nor may it delete a decision without the newer ones knowing.
CREATE FUNCTION note_gaps() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE log_state SET has_gaps = 1 WHERE has_gaps = 0;
    RETURN NULL;
END
$$;
CREATE TRIGGER note_gaps AFTER DELETE ON decisions FOR EACH ROW EXECUTE FUNCTION note_gaps();
