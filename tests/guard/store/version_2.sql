-- What version 2 adds to version_1.sql. Never change these.
INSERT INTO schema_versions VALUES (2);
INSERT INTO alerts VALUES ('7c0f6f0e-6a55-4d0c-9d4e-0d1f2a3b4c5d', '5e588a6024ba9f445e4b3c5d71ca147b2f3cd241ed2201abc109a1d362bb5e0f', 'Payee',
    'GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA', 'XLM', 'fraud_instance.new', '<receiver>', 'ours', 1, 1796119200000000,
    1, 'tags', 'an earlier guard', 1796119200000000);
INSERT INTO outbox VALUES ('msg_1', '7c0f6f0e-6a55-4d0c-9d4e-0d1f2a3b4c5d', '{"new_score":1}', 0, 1796119200000000, 1796119200000000);
