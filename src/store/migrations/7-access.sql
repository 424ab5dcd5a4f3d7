-- Policies for keys, their last use, and the audit trail. No earlier table changes.

CREATE TABLE key_policies (
    hash TEXT PRIMARY KEY,
    -- The name of a --client-policy.
    policy TEXT NOT NULL
);

CREATE TABLE key_uses (
    hash TEXT PRIMARY KEY,
    used_at BIGINT NOT NULL
);

-- Keys made and revoked, exports, votes and freezes. The revisions are from the same count as those
-- of `changes`.
CREATE TABLE audit_events (
    revision BIGINT PRIMARY KEY,
    kind TEXT NOT NULL,
    -- Of a freeze on one address.
    address TEXT,
    -- JSON: the fields of its kind.
    details TEXT NOT NULL,
    reason TEXT,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL
);
CREATE INDEX audit_events_by_kind ON audit_events (kind, revision);
