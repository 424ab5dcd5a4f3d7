-- The known exchanges that a list blocks whole, and of which the receivers have been told.
CREATE TABLE blocked_exchanges (
    address TEXT NOT NULL,
    source TEXT NOT NULL,
    PRIMARY KEY (address, source)
);
