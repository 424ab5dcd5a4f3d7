-- Uploaded lists, entries for one customer, and search by words. No earlier table changes.

-- The changes that are about one customer of an account. Their rows in `rulings` have the address,
-- a # and the memo. An earlier guard takes such an entry for the whole account.
CREATE TABLE customer_changes (
    revision BIGINT PRIMARY KEY,
    memo TEXT NOT NULL
);

-- What holds now.
CREATE TABLE uploaded_lists (
    name TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    -- The format of a saved copy, compressed with LZ4.
    entries BYTEA NOT NULL
);

-- Every upload ever applied. No terms means that the list was removed. The revisions are from the
-- same count as those of `changes`.
CREATE TABLE list_changes (
    revision BIGINT PRIMARY KEY,
    name TEXT NOT NULL,
    -- JSON: the tag, how the file was read, and the counts.
    terms TEXT,
    reason TEXT,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL
);

CREATE TABLE word_index (
    -- The index lacks the words of the records up to this one.
    last_without BIGINT NOT NULL
);
INSERT INTO word_index SELECT COALESCE(MAX(id), 0) FROM records;
