openapi: 3.1.0
info:
  title: horizon-guard
  version: 0.1.0
  description: >-
    This file describes the routes that the guard answers itself. The guard has a public listener and
    an admin listener, and `x-listener` says which of them serves a path. Each listener serves its own
    part of this file at /openapi.json. Submissions, /rpc and the requests that the guard passes on
    follow the APIs of Horizon and Stellar RPC, and docs/responses.md describes what the guard adds to
    them. /directory follows SEP-37, the Stellar standard for looking up well-known addresses. The
    /trust routes follow the API of Coral, a third party's service for trust scores.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers: [{ url: . }]

paths:
  /guard/check:
    x-listener: public
    post:
      summary: Screen an envelope without sending it
      requestBody: { $ref: "#/components/requestBodies/Envelope" }
      responses:
        "200": { description: The guard's verdict on the envelope., content: { application/json: { schema: { $ref: "#/components/schemas/Verdict" } } } }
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
          description: A page of directory entries.
          content: { application/json: { schema: { allOf: [&page { $ref: "#/components/schemas/Page" }], properties: { _embedded: { properties: { records: { items: &entry { $ref: "#/components/schemas/Entry" } } } } } } } }
        4XX: *problem
        "503": *problem
  /directory/tags:
    x-listener: public
    get:
      summary: List the tags that directory entries can have
      responses:
        "200":
          description: Each tag with its meaning.
          content: { application/json: { schema: { type: array, items: { type: object, required: [name, description] } } } }
        4XX: *problem
        "503": *problem
  /directory/{address}:
    x-listener: public
    get:
      summary: Get the directory entry of an address
      parameters: [&inPath { $ref: "#/components/parameters/Address" }]
      responses:
        "200": { description: The address's entry., content: { application/json: { schema: *entry } } }
        4XX: *problem
        "503": *problem
  /directory/blocked-domains:
    x-listener: public
    get:
      summary: List the blocked domains, in punycode
      parameters: [{ name: cursor, in: query, schema: { type: string } }, *order, *limit]
      responses:
        "200": { description: A page of blocked domains., content: { application/json: { schema: *page } } }
        4XX: *problem
  /directory/blocked-domains/{domain}:
    x-listener: public
    get:
      summary: Ask whether a domain is blocked
      parameters: [{ name: domain, in: path, required: true, schema: { type: string, minLength: 1 }, example: a.example }]
      responses:
        "200":
          description: "`blocked` is true if the domain or one of its parent domains is blocked."
          content: { application/json: { schema: { type: object, required: [domain, blocked], properties: { domain: { type: string }, blocked: { type: boolean } } } } }
        4XX: *problem
  /directory/requests:
    x-listener: public
    post:
      summary: Propose a public entry, if the guard runs with --listing-requests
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
          description: The request has been saved. It changes nothing until a moderator approves it.
          content: { application/json: { schema: { type: object, required: [id, status], properties: { id: &id { $ref: "#/components/schemas/Id" } } } } }
        4XX: *problem
        "503": *problem

  /trust:
    x-listener: public
    get:
      summary: Get the trust score of an address
      security: &keyed [{ apiKey: [] }]
      parameters:
        - { name: address, in: query, required: true, schema: { type: string }, example: *sample }
        - { name: blockchain, in: query, required: true, schema: &chain { enum: [xlm, eth, btc, XLM, ETH, BTC] }, example: xlm }
      responses:
        "200":
          description: The score, from 1 (worst) to 7 (best), with the reasons for it in `properties`.
          content: { application/json: { schema: { type: object, required: [success, data], properties: { data: { allOf: [&score { $ref: "#/components/schemas/Score" }], required: [address] } } } } }
        4XX: &refusal { $ref: "#/components/responses/CoralError" }
        "503": *refusal
  /trust-score-response-codes:
    x-listener: public
    get:
      summary: List the codes that give the reasons for a score
      responses:
        "200": { description: Every code with its meaning., content: { application/json: { schema: &codes { $ref: "#/components/schemas/Codes" } } } }
        4XX: *refusal
  /trust-score-alerts:
    x-listener: public
    get:
      summary: List the alerts that were created with this key
      security: *keyed
      responses:
        "200":
          description: All of the key's alerts.
          content: { application/json: { schema: { type: array, items: { type: object, required: [webhook_id, name, address, blockchain, action, createdAt, url], additionalProperties: { type: string } } } } }
        4XX: *refusal
        "503": *refusal
    post:
      summary: Create an alert, which posts to a URL when an address's score changes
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
          description: The alert has been created. If you gave no `secret`, the guard returns the one that it generated.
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
        "200": { description: The alert and its undelivered events have been deleted., content: { application/json: { schema: { type: object, required: [success] } } } }
        4XX: *refusal
        "503": *refusal

  /healthz:
    x-listener: admin
    get: { summary: Ask whether the process is running, responses: { "200": &text { $ref: "#/components/responses/Text" } } }
  /readyz:
    x-listener: admin
    get: { summary: Ask whether the guard could screen and record a harmless transaction now, responses: { "200": *text, "503": *text } }
  /metrics:
    x-listener: admin
    get: { summary: Get the Prometheus metrics, responses: { "200": *text } }
  /api/status:
    x-listener: admin
    get:
      summary: Get the state of this guard
      security: *keyed
      responses:
        "200":
          description: "The guard's state. `obstacle` says why the guard is not ready, and is null while it is ready."
          content: { application/json: { schema: { type: object, required: [version, obstacle, faults, warnings, directory, policy, network, protocol, horizons, rpc, rpc_up, store, decision_log, listing_requests] } } }
        4XX: *problem
        "503": *problem
  /api/activity:
    x-listener: admin
    get:
      summary: Count the decisions in each of the last 24 hours
      security: *keyed
      responses:
        "200": { description: One item for each hour. The oldest hour comes first., content: { application/json: { schema: { type: array, items: { type: object, required: [time, forward, annotate, reject] } } } } }
        4XX: *problem
        "503": *problem
  /api/check:
    x-listener: admin
    post:
      summary: Screen an envelope, show the names of private entries, and describe its operations in words
      security: *keyed
      requestBody: { $ref: "#/components/requestBodies/Envelope" }
      responses:
        "200": { description: The verdict and a summary of the transaction., content: { application/json: { schema: { allOf: [{ $ref: "#/components/schemas/Verdict" }], required: [summary] } } } }
        4XX: *problem
        "503": *problem
  /api/addresses/{address}:
    x-listener: admin
    get:
      summary: Get everything that the guard knows about an address
      security: *keyed
      parameters: [*inPath]
      responses:
        "200":
          description: The address's entries, trust score and overrides. The overrides are in `rulings`.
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
        - { name: since, in: query, description: You may give a date without a time., schema: &time { type: string, format: date-time } }
        - { name: until, in: query, schema: *time }
        - { name: format, in: query, description: Returns all matches as one file in this format., schema: { enum: [csv, xlsx, jsonl] } }
        - &cursor { name: cursor, in: query, schema: *id }
        - *order
        - *limit
      responses:
        "200":
          description: A page of records, or one file if you gave `format`.
          content:
            application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &record { $ref: "#/components/schemas/Record" } } } } } } }
            text/csv: {}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
            application/jsonl: {}
        4XX: *problem
        "503": *problem
  /api/decisions/{id}:
    x-listener: admin
    get:
      summary: Get one record of the decision log, with its operations described in words
      security: *keyed
      parameters: [&byId { name: id, in: path, required: true, schema: *id }]
      responses:
        "200": { description: The record and a summary of the transaction., content: { application/json: { schema: { allOf: [*record], required: [summary] } } } }
        4XX: *problem
        "503": *problem
  /api/policies/{version}:
    x-listener: admin
    get:
      summary: Get the text of a policy that the guard uses or has used
      security: *keyed
      parameters: [{ name: version, in: path, required: true, schema: { type: string, pattern: "^[0-9a-f]{16}$" } }]
      responses: { "200": *text, 4XX: *problem, "503": *problem }
  /api/changes:
    x-listener: admin
    get:
      summary: List every change to the overrides (private entries, public listings and exceptions)
      security: *keyed
      parameters: [*byAddress, *cursor, *order, *limit]
      responses: &changes
        "200": { description: A page of changes to overrides., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: *change } } } } } } } }
        4XX: *problem
        "503": *problem
  /api/entries: &overrides
    x-listener: admin
    get: { summary: List the current overrides of this kind, security: *keyed, parameters: [*cursor, *order, *limit], responses: *changes }
  /api/listings: *overrides
  /api/exceptions: *overrides
  /api/entries/{address}: &tagged
    x-listener: admin
    description: The guard screens transactions against entries and listings. An entry is private, and a listing is also served at /directory.
    parameters: [*inPath]
    put:
      summary: Give an address tags, replacing its earlier override of this kind
      security: *keyed
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tags]
              additionalProperties: false
              properties: { tags: *tags, name: *name, domain: *name, reason: *note }
              patternProperties: &sentBack
                ^(kind|address|withdrawn|paging_token|by|time|warnings)$: { description: "You may send back what the guard answered. It changes nothing, but `kind` and `address` must be those of the path, and `withdrawn` must be false." }
            example: { name: Case 9, tags: [malicious], reason: Theft }
      responses: &changed
        "200": { description: The latest change to the override., content: { application/json: { schema: *change } } }
        4XX: *problem
        "503": *problem
    get: &readOverride { summary: Get the address's current override of this kind, security: *keyed, responses: *changed }
    delete: &withdraw
      summary: Withdraw the address's override of this kind
      security: *keyed
      requestBody: &reason { $ref: "#/components/requestBodies/Reason" }
      responses: *changed
  /api/listings/{address}: *tagged
  /api/exceptions/{address}:
    x-listener: admin
    parameters: [*inPath]
    put:
      summary: Exempt an address from some rules, or from all of them
      security: *keyed
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: { rules: { oneOf: [*tags, { type: "null" }] }, expires: { oneOf: [*time, { type: "null" }] }, reason: *note }
              patternProperties: *sentBack
            example: { rules: [listed-counterparty], expires: "2999-03-01T00:00:00Z", reason: Ticket 4411 }
      responses: *changed
    get: *readOverride
    delete: *withdraw
  /api/listing-requests:
    x-listener: admin
    get:
      summary: List the requests for a public listing
      security: *keyed
      parameters: [{ name: status, in: query, schema: &state { enum: [pending, approved, declined] } }, *cursor, *order, *limit]
      responses:
        "200": { description: A page of listing requests., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &request { $ref: "#/components/schemas/ListingRequest" } } } } } } } } }
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/approve: &moderate
    x-listener: admin
    post:
      summary: Approve or decline a pending listing request
      security: *keyed
      parameters: [*byId]
      requestBody: *reason
      responses:
        "200": { description: The request with its new status., content: { application/json: { schema: *request } } }
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/decline: *moderate

components:
  securitySchemes:
    apiKey: { type: apiKey, in: header, name: x-api-key, description: "Create a key with `horizon-guard keys create NAME`. The routes under /api need a key that was created with `--admin`." }
  parameters:
    Address: { name: address, in: path, required: true, schema: *address, example: *sample }
    Order: { name: order, in: query, schema: { enum: [asc, desc] } }
    Limit: { name: limit, in: query, description: The number of records on a page. A value above the route's maximum counts as the maximum., schema: { type: integer, minimum: 1, default: 10 } }
  requestBodies:
    Envelope:
      required: true
      content:
        application/json: &envelope
          schema: { type: object, required: [tx], properties: { tx: { type: string, description: "The transaction envelope as base64 XDR. It does not have to be signed." } } }
          example: { tx: "AAAAAgAAAAABAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAAAAAABAAAAAAICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAAAAAAAAAAAAAAABAAAAAAAAAAA=" }
        application/x-www-form-urlencoded: *envelope
    Reason:
      content: { application/json: { schema: { type: object, additionalProperties: false, properties: { reason: *note } } } }
  responses:
    Text: { description: The answer is plain text., content: { text/plain: { schema: { type: string } } } }
    Problem:
      description: The request failed, and `detail` says why.
      content:
        application/problem+json:
          schema: { type: object, required: [type, title, status, detail, extras], properties: { status: { type: integer }, extras: { type: object } } }
    CoralError:
      description: The request failed, and `errors` says why. This is the error format of the routes that follow Coral's API.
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
        address: { type: string, description: "A Stellar account (G…) or contract (C…), or a listed Ethereum or Bitcoin address that appears in the arguments of a contract call." }
        role: { enum: [source, destination, signer, contract, contract_party, issuer, other] }
        operation: { type: [integer, "null"] }
    Finding:
      allOf: [&party { $ref: "#/components/schemas/Party" }]
      required: [check, action, rule, tags, message]
      properties: { check: { type: string }, action: *decision, rule: { type: string }, name: { type: string }, tags: *words, imitates: *address, domain: { type: string }, fee: &amount { $ref: "#/components/schemas/Amount" }, max: *amount, message: { type: string } }
    Amount:
      type: string
      description: An amount of a classic asset has seven decimals. An amount of any other token is a whole number of its base units.
      pattern: "^[0-9]+([.][0-9]{7})?$"
    Funds:
      type: object
      properties:
        asset: { type: [string, "null"], description: "`native`, `CODE:ISSUER`, a token's C address, or `unknown`. It is null only in a trustline to a pool's shares." }
        amount: { oneOf: [*amount, { type: "null" }] }
        bound: { enum: [exact, at_most, unbounded] }
    Outflow:
      description: The most that the transaction lets leave one account in one asset.
      allOf: [&funds { $ref: "#/components/schemas/Funds" }]
      required: [account, asset, amount, bound]
      properties: { account: *address }
    Effect:
      description: One thing that an operation or an authorized call does. docs/effects.md lists the fields of each type.
      allOf: [*funds]
      required: [operation, type, message]
      properties:
        operation: { type: integer }
        type: { enum: [transfer, offer, allowance, trustline, control, call, other] }
        from: *address
        to: { oneOf: [*address, { type: "null" }] }
        to_muxed_id: { type: string }
        account: *address
        message: { type: string }
    Verdict:
      type: object
      required: [decision, hash, findings, parties, outflows, max_fee, effects]
      properties:
        decision: *decision
        hash: *hash
        findings: { type: array, maxItems: 200, items: { $ref: "#/components/schemas/Finding" } }
        truncated: { const: true }
        parties: { type: array, items: *party }
        outflows: { type: array, items: { $ref: "#/components/schemas/Outflow" } }
        max_fee: { type: object, required: [account, amount], properties: { account: *address, amount: *amount } }
        effects: { type: array, items: { $ref: "#/components/schemas/Effect" } }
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
        pools: { type: array, description: The assets of each liquidity pool that the ledger named., items: { type: object, required: [id, assets], properties: { id: *hash, assets: *words } } }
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
