-- Times are microseconds since 1970. Addresses and hashes are text, so that SQL can be written
-- by hand. Both databases run this file; migrations.rs has the two phrases that differ.

CREATE TABLE state (
    -- Counts the changes to entries and exceptions. Replicas poll it.
    revision BIGINT NOT NULL,
    -- 1 once a decision may have gone unrecorded, or has been deleted.
    has_gaps BIGINT NOT NULL,
    probed_at BIGINT NOT NULL
);
INSERT INTO state VALUES (0, 0, 0);

CREATE TABLE decisions (
    -- The time, times 1024, plus a counter.
    id BIGINT PRIMARY KEY,
    inner_hash TEXT NOT NULL,
    -- The hash of the fee bump, if it came in one.
    outer_hash TEXT,
    decision TEXT NOT NULL,
    previously_forwarded BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    upstream_status BIGINT,
    upstream_result TEXT,
    -- JSON: the envelope, parties, findings and versions.
    details TEXT NOT NULL
);
CREATE INDEX decisions_by_inner_hash ON decisions (inner_hash);
CREATE INDEX decisions_by_outer_hash ON decisions (outer_hash) WHERE outer_hash IS NOT NULL;
CREATE INDEX decisions_by_decision ON decisions (decision, id);

CREATE TABLE parties (
    address TEXT NOT NULL,
    decision TEXT NOT NULL,
    id BIGINT NOT NULL,
    PRIMARY KEY (address, decision, id)
) WITHOUT ROWID;
CREATE INDEX parties_by_id ON parties (id);

CREATE TABLE policies (
    version TEXT PRIMARY KEY,
    source TEXT NOT NULL
);

CREATE TABLE api_keys (
    -- SHA-256, in hex.
    hash TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    is_admin BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    revoked_at BIGINT
);
CREATE UNIQUE INDEX api_keys_by_name ON api_keys (name) WHERE revoked_at IS NULL;

-- What holds now: a private entry, a public listing or an exception for an address.
CREATE TABLE rulings (
    kind TEXT NOT NULL,
    address TEXT NOT NULL,
    revision BIGINT NOT NULL,
    PRIMARY KEY (kind, address)
);

-- Every ruling ever made. No terms means that it was withdrawn.
CREATE TABLE changes (
    revision BIGINT PRIMARY KEY,
    kind TEXT NOT NULL,
    address TEXT NOT NULL,
    terms TEXT,
    reason TEXT,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL
);
CREATE INDEX changes_by_address ON changes (address, revision);

CREATE TABLE listing_requests (
    id BIGINT PRIMARY KEY,
    status TEXT NOT NULL,
    -- JSON: the address, name, domain, tags and evidence.
    proposal TEXT NOT NULL,
    reason TEXT,
    decided_by TEXT,
    decided_at BIGINT
);
CREATE INDEX listing_requests_by_status ON listing_requests (status, id);
