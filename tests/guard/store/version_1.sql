-- One row of each kind, as a guard with version 1 of the store writes them. Never change these.
CREATE TABLE schema_versions (version BIGINT NOT NULL);
INSERT INTO schema_versions VALUES (1);
UPDATE state SET revision = 2;
INSERT INTO api_keys VALUES ('5e588a6024ba9f445e4b3c5d71ca147b2f3cd241ed2201abc109a1d362bb5e0f', 'old', 1, 1796119200000000, NULL);
INSERT INTO decisions VALUES (1839226060800000000, '20f4cb1470e2e99dce15b9cbe66e280921ee696ec5d1510abf2b1115d3fd9e35', NULL, 'forward', 0, 'succeeded', 200, NULL,
    '{"findings": [], "exceptions": [], "parties": [{"address": "GAAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQDZ7H", "role": "source", "operation": null}, {"address": "GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA", "role": "destination", "operation": 0}], "envelope_xdr": "AAAAAgAAAAABAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAAAAAABAAAAAAICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAAAAAAAAAAAAAAABAAAAAAAAAAA=", "network_id": "78e2c2cb63c7cb9438f56e8e2f12cb11436a78bc95ea439ff3f1ff47f208a455", "route": "/transactions", "client": "127.0.0.1", "policy_version": "0123456789abcdef", "directory_version": "0123456789abcdef"}');
INSERT INTO parties VALUES ('GAAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQDZ7H', 'forward', 1839226060800000000);
INSERT INTO changes VALUES
    (1, 'entry', 'GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA', '{"name":"Case 9","domain":"","tags":["malicious"]}', NULL, 'old', 1796119200000000),
    (2, 'exception', 'GABQGAYDAMBQGAYDAMBQGAYDAMBQGAYDAMBQGAYDAMBQGAYDAMBQHGPC', '{"rules":["listed-counterparty"],"expires":"2999-01-01T00:00:00Z"}', 'Ours', 'old', 1796119200000000);
INSERT INTO rulings SELECT kind, address, revision FROM changes;
INSERT INTO listing_requests VALUES (1839226060800000000, 'pending',
    '{"address":"GAEQSCIJBEEQSCIJBEEQSCIJBEEQSCIJBEEQSCIJBEEQSCIJBEEQSH7S","name":"Nine","domain":"","tags":["unsafe"],"evidence":"Seen"}', NULL, NULL, NULL);
