-- One table of history, and one of keys.

-- It is only appended to. A change's id was its revision, and is now drawn by store/log_ids.rs.
CREATE TABLE history (
    id BIGINT PRIMARY KEY,
    kind TEXT NOT NULL,
    -- Of an override, or of a freeze on one address.
    address TEXT,
    -- Of the entry for one customer.
    memo TEXT,
    -- The name of an uploaded list.
    list TEXT,
    -- JSON: the fields of its kind. Null if an override was withdrawn or a list was removed.
    details TEXT,
    reason TEXT,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL
);
INSERT INTO history (id, kind, address, memo, details, reason, made_by, made_at)
    SELECT revision, kind, address, memo, terms, reason, made_by, made_at
    FROM changes LEFT JOIN customer_changes USING (revision);
INSERT INTO history (id, kind, list, details, reason, made_by, made_at)
    SELECT revision, 'list', name, terms, reason, made_by, made_at FROM list_changes;
-- These records keep the two fields with which they were always shown.
INSERT INTO history (id, kind, address, details, reason, made_by, made_at)
    SELECT revision, kind, address,
        CASE kind
            WHEN 'freeze' THEN '{'
            WHEN 'key' THEN '{"address":null,'
            ELSE '{"address":null,"withdrawn":false,'
        END || substr(details, 2),
        reason, made_by, made_at
    FROM audit_events;
CREATE INDEX history_by_kind ON history (kind, id);
CREATE INDEX history_by_address ON history (address, id);
DROP TABLE changes;
DROP TABLE customer_changes;
DROP TABLE list_changes;
DROP TABLE audit_events;

-- The version of a list is its latest record in `history`.
ALTER TABLE uploaded_lists DROP COLUMN revision;

CREATE TABLE keys (
    -- SHA-256, in hex.
    hash TEXT PRIMARY KEY,
    -- What votes and alerts go by: see store/principal.rs.
    principal TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    -- The name of a --client-policy.
    policy TEXT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    used_at BIGINT,
    revoked_at BIGINT
);
INSERT INTO keys (hash, principal, name, role, policy, created_at, expires_at, used_at, revoked_at)
    SELECT hash, 'key:' || ROW_NUMBER() OVER (ORDER BY created_at, hash), name,
        COALESCE(role, CASE is_admin WHEN 0 THEN 'client' ELSE 'admin' END),
        policy, created_at, expires_at, used_at, revoked_at
    FROM api_keys
    LEFT JOIN key_terms USING (hash)
    LEFT JOIN key_policies USING (hash)
    LEFT JOIN key_uses USING (hash);
CREATE UNIQUE INDEX keys_by_name ON keys (name) WHERE revoked_at IS NULL;
DROP TABLE api_keys;
DROP TABLE key_terms;
DROP TABLE key_policies;
DROP TABLE key_uses;

ALTER TABLE alerts RENAME COLUMN key_hash TO owner;
UPDATE alerts SET owner = COALESCE((SELECT principal FROM keys WHERE hash = owner), '');
