-- The latest record in `history` by which somebody asked for the freeze. Zero if that is not known.
ALTER TABLE active_freezes ADD COLUMN latest_change BIGINT NOT NULL DEFAULT 0;
UPDATE active_freezes SET latest_change = COALESCE((
    SELECT MAX(id) FROM history
    WHERE kind = 'freeze' AND COALESCE(history.address, '') = active_freezes.address
), 0);
