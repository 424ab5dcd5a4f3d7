openapi: 3.1.0
info:
  title: horizon-guard
  version: 0.1.0
  description: >-
    The routes that the guard answers itself. Each listener serves the paths with its `x-listener`
    at /openapi.json. Submissions, /rpc and all that passes through follow Horizon's and Stellar
    RPC's own APIs; docs/responses.md has what the guard adds to them.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers: [{ url: . }]

paths:
  /guard/check:
    x-listener: public
    post:
      summary: Screen an envelope without sending it
      requestBody: { $ref: "#/components/requestBodies/Envelope" }
      responses:
        "200": { description: The verdict, content: { application/json: { schema: { $ref: "#/components/schemas/Verdict" } } } }
        4XX: &problem { $ref: "#/components/responses/Problem" }
        "503": *problem

  /directory:
    x-listener: public
    get:
      summary: Search the public directory (SEP-37)
      parameters:
        - { name: "address[]", in: query, schema: { type: array, maxItems: 50, items: &address { $ref: "#/components/schemas/Address" } } }
        - { name: "tag[]", in: query, schema: { type: array, maxItems: 50, items: { type: string } } }
        - { name: search, in: query, schema: { type: string, maxLength: 200 } }
        - { name: cursor, in: query, schema: *address }
        - &order { $ref: "#/components/parameters/Order" }
        - &limit { $ref: "#/components/parameters/Limit" }
      responses:
        "200":
          description: A page of entries
          content: { application/json: { schema: { allOf: [&page { $ref: "#/components/schemas/Page" }], properties: { _embedded: { properties: { records: { items: &entry { $ref: "#/components/schemas/Entry" } } } } } } } }
        4XX: *problem
        "503": *problem
  /directory/tags:
    x-listener: public
    get:
      summary: The tags in use
      responses:
        "200":
          description: Each with its meaning
          content: { application/json: { schema: { type: array, items: { type: object, required: [name, description] } } } }
        4XX: *problem
        "503": *problem
  /directory/{address}:
    x-listener: public
    get:
      summary: One entry
      parameters: [&inPath { $ref: "#/components/parameters/Address" }]
      responses:
        "200": { description: The entry, content: { application/json: { schema: *entry } } }
        4XX: *problem
        "503": *problem
  /directory/blocked-domains:
    x-listener: public
    get:
      summary: The blocked domains, in punycode
      parameters: [{ name: cursor, in: query, schema: { type: string } }, *order, *limit]
      responses:
        "200": { description: A page of domains, content: { application/json: { schema: *page } } }
        4XX: *problem
  /directory/blocked-domains/{domain}:
    x-listener: public
    get:
      summary: Whether a domain or a parent of it is blocked
      parameters: [{ name: domain, in: path, required: true, schema: { type: string, minLength: 1 }, example: a.example }]
      responses:
        "200":
          description: The answer
          content: { application/json: { schema: { type: object, required: [domain, blocked], properties: { domain: { type: string }, blocked: { type: boolean } } } } }
        4XX: *problem
  /directory/requests:
    x-listener: public
    post:
      summary: Propose an entry, if the operator takes listing requests
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [address, name, tags]
              additionalProperties: false
              properties:
                address: *address
                name: &name { type: [string, "null"], maxLength: 200 }
                domain: *name
                tags: &tags { type: array, minItems: 1, maxItems: 50, items: { type: string } }
                evidence: &note { type: [string, "null"], maxLength: 2000 }
            example: { address: &sample GC2WKYSUSWKYIU3JURQ4L6WDRC76NVTVM7URORQ6ZIPHFX432SL5XJ7Z, name: Fake Swap, tags: [malicious] }
      responses:
        "202":
          description: It waits for a moderator
          content: { application/json: { schema: { type: object, required: [id, status], properties: { id: &id { $ref: "#/components/schemas/Id" } } } } }
        4XX: *problem
        "503": *problem

  /trust:
    x-listener: public
    get:
      summary: An address's trust score
      security: &keyed [{ apiKey: [] }]
      parameters:
        - { name: address, in: query, required: true, schema: { type: string }, example: *sample }
        - { name: blockchain, in: query, required: true, schema: &chain { enum: [xlm, eth, btc, XLM, ETH, BTC] }, example: xlm }
      responses:
        "200":
          description: The score
          content: { application/json: { schema: { type: object, required: [success, data], properties: { data: { allOf: [&score { $ref: "#/components/schemas/Score" }], required: [address] } } } } }
        4XX: &refusal { $ref: "#/components/responses/CoralError" }
        "503": *refusal
  /trust-score-response-codes:
    x-listener: public
    get:
      summary: Every code that a score can have
      responses:
        "200": { description: The codes, content: { application/json: { schema: &codes { $ref: "#/components/schemas/Codes" } } } }
        4XX: *refusal
  /trust-score-alerts:
    x-listener: public
    get:
      summary: The key's alerts
      security: *keyed
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { type: array, items: { type: object, required: [webhook_id, name, address, blockchain, action, createdAt, url], additionalProperties: { type: string } } } } }
        4XX: *refusal
        "503": *refusal
    post:
      summary: Create an alert
      security: *keyed
      requestBody:
        required: true
        content:
          application/json: &alert
            schema:
              type: object
              required: [name, address, blockchain, url, action]
              properties:
                name: { type: string, maxLength: 200 }
                address: { type: string }
                blockchain: *chain
                url: { type: string, maxLength: 1500 }
                action: { enum: [trust_score.change, fraud_instance.new] }
                secret: { type: string, maxLength: 200 }
            example: { name: Ours, address: *sample, blockchain: xlm, url: "https://hooks.example/guard", action: fraud_instance.new }
          application/x-www-form-urlencoded: *alert
      responses:
        "200":
          description: Created. `secret` is there if the guard made one.
          content: { application/json: { schema: { type: object, required: [success, webhook_id], properties: { secret: { type: string } } } } }
        4XX: *refusal
        "503": *refusal
  /trust-score-alerts/{webhook_id}:
    x-listener: public
    delete:
      summary: Delete an alert
      security: *keyed
      parameters: [{ name: webhook_id, in: path, required: true, schema: { type: string, format: uuid } }]
      responses:
        "200": { description: Deleted, content: { application/json: { schema: { type: object, required: [success] } } } }
        4XX: *refusal
        "503": *refusal

  /healthz:
    x-listener: admin
    get: { summary: Whether the process runs, responses: { "200": &text { $ref: "#/components/responses/Text" } } }
  /readyz:
    x-listener: admin
    get: { summary: Whether a clean transaction would get through, responses: { "200": *text, "503": *text } }
  /metrics:
    x-listener: admin
    get: { summary: Prometheus metrics, responses: { "200": *text } }
  /api/status:
    x-listener: admin
    get:
      summary: How this guard is
      security: *keyed
      responses:
        "200":
          description: "`obstacle` is null while it is ready."
          content: { application/json: { schema: { type: object, required: [version, obstacle, faults, warnings, directory, policy, network, protocol, horizons, rpc, rpc_up, store, decision_log, listing_requests] } } }
        4XX: *problem
        "503": *problem
  /api/activity:
    x-listener: admin
    get:
      summary: Decisions in each of the last 24 hours
      security: *keyed
      responses:
        "200": { description: Oldest first, content: { application/json: { schema: { type: array, items: { type: object, required: [time, forward, annotate, reject] } } } } }
        4XX: *problem
        "503": *problem
  /api/check:
    x-listener: admin
    post:
      summary: Screen an envelope, with private names and its operations in words
      security: *keyed
      requestBody: { $ref: "#/components/requestBodies/Envelope" }
      responses:
        "200": { description: The verdict, content: { application/json: { schema: { allOf: [{ $ref: "#/components/schemas/Verdict" }], required: [summary] } } } }
        4XX: *problem
        "503": *problem
  /api/addresses/{address}:
    x-listener: admin
    get:
      summary: All that is known of an address
      security: *keyed
      parameters: [*inPath]
      responses:
        "200":
          description: Its entries, score and rulings
          content:
            application/json:
              schema:
                type: object
                required: [address, public, private, unchecked, trust, exceptions, rulings]
                properties: { trust: { oneOf: [*score, { type: "null" }] }, rulings: { type: array, items: &change { $ref: "#/components/schemas/Change" } } }
        4XX: *problem
        "503": *problem
  /api/decisions:
    x-listener: admin
    get:
      summary: Search or export the decision log
      security: *keyed
      parameters:
        - { name: hash, in: query, schema: &hash { $ref: "#/components/schemas/Hash" } }
        - &byAddress { name: address, in: query, schema: *address }
        - { name: decision, in: query, schema: &decision { $ref: "#/components/schemas/Decision" } }
        - { name: since, in: query, description: A date will do., schema: &time { type: string, format: date-time } }
        - { name: until, in: query, schema: *time }
        - { name: format, in: query, description: All matches as a file., schema: { enum: [csv, jsonl] } }
        - &cursor { name: cursor, in: query, schema: *id }
        - *order
        - *limit
      responses:
        "200":
          description: A page of records, or a file
          content:
            application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &record { $ref: "#/components/schemas/Record" } } } } } } }
            text/csv: {}
            application/jsonl: {}
        4XX: *problem
        "503": *problem
  /api/decisions/{id}:
    x-listener: admin
    get:
      summary: One record, with its operations in words
      security: *keyed
      parameters: [&byId { name: id, in: path, required: true, schema: *id }]
      responses:
        "200": { description: The record, content: { application/json: { schema: { allOf: [*record], required: [summary] } } } }
        4XX: *problem
        "503": *problem
  /api/policies/{version}:
    x-listener: admin
    get:
      summary: The text of a policy that has been in force
      security: *keyed
      parameters: [{ name: version, in: path, required: true, schema: { type: string, pattern: "^[0-9a-f]{16}$" } }]
      responses: { "200": *text, 4XX: *problem, "503": *problem }
  /api/changes:
    x-listener: admin
    get:
      summary: Every change to entries, listings and exceptions
      security: *keyed
      parameters: [*byAddress, *cursor, *order, *limit]
      responses: &changes
        "200": { description: A page of changes, content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: *change } } } } } } } }
        4XX: *problem
        "503": *problem
  /api/entries: &rulings
    x-listener: admin
    get: { summary: Those in force, security: *keyed, parameters: [*cursor, *order, *limit], responses: *changes }
  /api/listings: *rulings
  /api/exceptions: *rulings
  /api/entries/{address}: &tagged
    x-listener: admin
    description: An entry is private. A listing is served by /directory too.
    parameters: [*inPath]
    put:
      summary: Tag an address
      security: *keyed
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [tags], additionalProperties: false, properties: { tags: *tags, name: *name, domain: *name, reason: *note } }
            example: { name: Case 9, tags: [malicious], reason: Theft }
      responses: &ruled
        "200": { description: The change, content: { application/json: { schema: *change } } }
        4XX: *problem
        "503": *problem
    get: &readRuling { summary: The one in force, security: *keyed, responses: *ruled }
    delete: &withdraw
      summary: Withdraw it
      security: *keyed
      requestBody: &reason { $ref: "#/components/requestBodies/Reason" }
      responses: *ruled
  /api/listings/{address}: *tagged
  /api/exceptions/{address}:
    x-listener: admin
    parameters: [*inPath]
    put:
      summary: Free an address from some rules, or from all
      security: *keyed
      requestBody:
        content:
          application/json:
            schema: { type: object, additionalProperties: false, properties: { rules: *tags, expires: *time, reason: *note } }
            example: { rules: [listed-counterparty], expires: "2999-03-01T00:00:00Z", reason: Ticket 4411 }
      responses: *ruled
    get: *readRuling
    delete: *withdraw
  /api/listing-requests:
    x-listener: admin
    get:
      summary: Listing requests
      security: *keyed
      parameters: [{ name: status, in: query, schema: &state { enum: [pending, approved, declined] } }, *cursor, *order, *limit]
      responses:
        "200": { description: A page of requests, content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &request { $ref: "#/components/schemas/ListingRequest" } } } } } } } } }
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/approve: &moderate
    x-listener: admin
    post:
      summary: Decide a pending request
      security: *keyed
      parameters: [*byId]
      requestBody: *reason
      responses:
        "200": { description: The request, content: { application/json: { schema: *request } } }
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/decline: *moderate

components:
  securitySchemes:
    apiKey: { type: apiKey, in: header, name: x-api-key, description: "From `horizon-guard keys create`; with `--admin` for /api." }
  parameters:
    Address: { name: address, in: path, required: true, schema: *address, example: *sample }
    Order: { name: order, in: query, schema: { enum: [asc, desc] } }
    Limit: { name: limit, in: query, description: More than the most is taken as the most., schema: { type: integer, minimum: 1, default: 10 } }
  requestBodies:
    Envelope:
      required: true
      content:
        application/json: &envelope
          schema: { type: object, required: [tx], properties: { tx: { type: string, description: "Base64 XDR, signed or not." } } }
          example: { tx: "AAAAAgAAAAABAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAAAAAABAAAAAAICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAAAAAAAAAAAAAAABAAAAAAAAAAA=" }
        application/x-www-form-urlencoded: *envelope
    Reason:
      content: { application/json: { schema: { type: object, additionalProperties: false, properties: { reason: *note } } } }
  responses:
    Text: { description: Plain text, content: { text/plain: { schema: { type: string } } } }
    Problem:
      description: A refusal. `detail` says why.
      content:
        application/problem+json:
          schema: { type: object, required: [type, title, status, detail, extras], properties: { status: { type: integer }, extras: { type: object } } }
    CoralError:
      description: A refusal, in Coral's shape
      content:
        application/json:
          schema: { type: object, required: [success, errors], properties: { success: { const: false }, errors: { type: array, items: { type: object, required: [detail] } } } }
  schemas:
    Address: { type: string, pattern: "^[GCM][A-Z2-7]{55,68}$" }
    Hash: { type: string, pattern: "^[0-9a-fA-F]{64}$" }
    Id: { type: string, pattern: "^[0-9]{1,19}$" }
    Decision: { enum: [forward, annotate, reject] }
    Page:
      type: object
      required: [_links, _embedded]
      properties:
        _links: { type: object, required: [self, next, prev], additionalProperties: { type: object, required: [href] } }
        _embedded: { type: object, required: [records], properties: { records: { type: array, items: { type: object, required: [paging_token] } } } }
    Entry:
      type: object
      required: [address, name, domain, tags]
      properties: { address: *address, name: { type: string }, domain: { type: string }, tags: &words { type: array, items: { type: string } } }
    Party:
      type: object
      required: [address, role, operation]
      properties:
        address: { type: string, description: "A G or C address, or a listed Ethereum or Bitcoin address in a call's arguments." }
        role: { enum: [source, destination, signer, contract, contract_party, issuer, other] }
        operation: { type: [integer, "null"] }
    Finding:
      allOf: [&party { $ref: "#/components/schemas/Party" }]
      required: [check, action, rule, tags, message]
      properties: { check: { type: string }, action: *decision, rule: { type: string }, name: { type: string }, tags: *words, imitates: *address, domain: { type: string }, message: { type: string } }
    Verdict:
      type: object
      required: [decision, hash, findings, parties]
      properties:
        decision: *decision
        hash: *hash
        findings: { type: array, maxItems: 200, items: { $ref: "#/components/schemas/Finding" } }
        truncated: { const: true }
        parties: { type: array, items: *party }
        summary: { type: object, required: [source, fee_source, memo, operations], properties: { operations: *words } }
    Record:
      allOf: [{ $ref: "#/components/schemas/Verdict" }]
      required: [id, time, inner_hash, previously_forwarded, outcome, upstream_status, upstream_result, envelope_xdr, network_id, exceptions, route, client, policy_version, directory_version]
      properties:
        id: *id
        time: *time
        previously_forwarded: { type: boolean }
        outcome: { enum: [blocked, not_sent, unknown, pending, succeeded, failed] }
        upstream_status: { type: [integer, "null"] }
        exceptions: *words
    Change:
      type: object
      required: [kind, address, withdrawn, by, reason, time]
      properties: { kind: { enum: [entry, listing, exception] }, address: *address, withdrawn: { type: boolean }, by: { type: string }, time: *time, tags: *words, warnings: *words }
    ListingRequest:
      allOf: [*entry]
      required: [id, time, status, evidence, reason, decided_by, decided_at]
      properties: { id: *id, time: *time, status: *state }
    Codes:
      type: array
      minItems: 1
      items: { type: object, required: [code, description], properties: { code: { type: integer }, description: { type: string } } }
    Score:
      type: object
      required: [score, properties, partial]
      properties: { score: { type: integer, minimum: 1, maximum: 7 }, properties: *codes, partial: { type: boolean } }
