CREATE TABLE alerts (
    id TEXT PRIMARY KEY,
    key_hash TEXT NOT NULL,
    name TEXT NOT NULL,
    -- As the client spelt it.
    address TEXT NOT NULL,
    blockchain TEXT NOT NULL,
    action TEXT NOT NULL,
    url TEXT NOT NULL,
    secret TEXT NOT NULL,
    -- 0 if the guard made the secret up. Only a client's own goes into the payload.
    is_own_secret BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    -- The score as last seen: what it rested on, and which guard saw it when.
    score BIGINT NOT NULL,
    basis TEXT NOT NULL,
    seen_by TEXT NOT NULL,
    seen_at BIGINT NOT NULL
);
CREATE INDEX alerts_by_key ON alerts (key_hash, created_at);

CREATE TABLE outbox (
    id TEXT PRIMARY KEY,
    alert_id TEXT NOT NULL,
    payload TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    -- The next attempt. A guard claims one by moving this past the attempt's end.
    due_at BIGINT NOT NULL
);
CREATE INDEX outbox_by_due_at ON outbox (due_at);
CREATE INDEX outbox_by_alert ON outbox (alert_id);

-- Which guard watches the scores.
CREATE TABLE watcher (
    holder TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO watcher VALUES ('', 0);
