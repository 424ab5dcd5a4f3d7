-- Deposits, and what goes with them. No earlier table changes, though one gets an index.

CREATE TABLE deposit_cursor (
    -- These four are null until the first ledger has been read. Every deposit from `first_ledger`
    -- to `ledger` is in `deposits`, except for `deposit_gaps`.
    network TEXT,
    first_ledger BIGINT,
    ledger BIGINT,
    -- About when `ledger` closed.
    closed_at BIGINT,
    -- How many ledgers up to `ledger` showed no classic event.
    lull BIGINT NOT NULL,
    -- Counts the changes to `watch_lists`. Every commit of deposits checks it.
    revision BIGINT NOT NULL
);
INSERT INTO deposit_cursor VALUES (NULL, NULL, NULL, NULL, 0, 0);

-- What each running guard was told to watch. Every replica watches all of it.
CREATE TABLE watch_lists (
    replica BIGINT PRIMARY KEY,
    wanted_at BIGINT NOT NULL
);
CREATE TABLE watched_addresses (
    replica BIGINT PRIMARY KEY,
    -- 33 bytes for each: the version byte of SEP-23, and the key.
    addresses BYTEA NOT NULL
);

CREATE TABLE deposits (
    -- The ledger times 2^32, plus the movement's place in that ledger.
    id BIGINT PRIMARY KEY,
    closed_at BIGINT NOT NULL,
    hash BYTEA NOT NULL,
    -- Null for the mint of a token that has no issuer.
    sender TEXT,
    recipient TEXT NOT NULL,
    asset TEXT NOT NULL,
    -- In base units, as digits, since it can take 127 bits.
    units TEXT NOT NULL,
    decision TEXT NOT NULL,
    first_decision TEXT NOT NULL,
    -- 1 until every directory and list has answered for it.
    is_unchecked BIGINT NOT NULL,
    -- Counts its changes, so that two replicas do not make the same one.
    revision BIGINT NOT NULL,
    -- JSON: the event's id, the memo, the findings and the policy's version.
    details TEXT NOT NULL
);
CREATE INDEX deposits_by_time ON deposits (closed_at, id);
CREATE INDEX deposits_by_hash ON deposits (substr(hash, 1, 6), id);
CREATE INDEX deposits_by_sender ON deposits (sender, id);
CREATE INDEX deposits_by_recipient ON deposits (recipient, id);
CREATE INDEX deposits_by_decision ON deposits (decision, id);
CREATE INDEX deposits_unchecked ON deposits (id) WHERE is_unchecked = 1;

CREATE TABLE unreadable_events (
    -- As in `deposits`.
    id BIGINT PRIMARY KEY,
    noticed_at BIGINT NOT NULL,
    -- JSON: the cause, and the event as the server sent it.
    details TEXT NOT NULL
);

-- The ledgers whose deposits may be missing.
CREATE TABLE deposit_gaps (
    id BIGINT PRIMARY KEY,
    cause TEXT NOT NULL,
    first_ledger BIGINT NOT NULL,
    last_ledger BIGINT NOT NULL,
    -- When it last grew.
    noticed_at BIGINT NOT NULL
);

-- Whom the watched addresses have paid, by the characters at the ends: see Address::ends.
CREATE TABLE recent_payees (
    ends BIGINT NOT NULL,
    payee TEXT NOT NULL,
    first_paid_at BIGINT NOT NULL,
    last_paid_at BIGINT NOT NULL,
    PRIMARY KEY (ends, payee)
) WITHOUT ROWID;
CREATE INDEX recent_payees_by_time ON recent_payees (last_paid_at);

-- The payees whose lookalikes have sent a deposit.
CREATE TABLE imitated_payees (
    ends BIGINT PRIMARY KEY,
    payee TEXT NOT NULL,
    deposit BIGINT NOT NULL
);
CREATE INDEX imitated_payees_by_deposit ON imitated_payees (deposit);

CREATE TABLE look_back (
    -- The listings for which the look-back is done: see deposits/look_back/listings.rs.
    listings BYTEA
);
INSERT INTO look_back VALUES (NULL);

-- The forwarded transactions whose counterparties have been listed since.
CREATE TABLE flagged_payments (
    id BIGINT PRIMARY KEY,
    inner_hash BYTEA NOT NULL,
    address TEXT NOT NULL,
    action TEXT NOT NULL,
    -- The decision's id.
    record BIGINT NOT NULL,
    -- JSON.
    finding TEXT NOT NULL,
    UNIQUE (inner_hash, address, action)
);
CREATE INDEX flagged_payments_by_record ON flagged_payments (record);

-- The order in which notifications are sent: see store/receivers.rs.
CREATE INDEX outbox_in_order ON outbox (alert_id, (substr(id, 1, 9) = 'msg_flag_'), created_at);
