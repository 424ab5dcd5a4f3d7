openapi: 3.1.0
info:
  title: horizon-guard
  version: 0.1.0
  description: >-
    This file describes the routes that the guard answers itself. The guard has a public listener and
    an admin listener, and `x-listener` says which of them serves a path. Each listener serves its own
    part of this file at /openapi.json. Submissions, /rpc and the requests that the guard passes on
    follow the APIs of Horizon and Stellar RPC, and docs/responses.md describes what the guard adds to
    them. The response `Frozen` under `components` is the answer to a submission during a freeze.
    If the guard runs with `--require-key`, every request to the public listener needs a client or admin
    key, and gets 401 without a live one. /healthz, /readyz and /metrics are also on `--metrics-listen`.
    /directory follows SEP-37, the Stellar standard for looking up well-known addresses. The
    /trust routes follow the API of Coral, a third party's service for trust scores.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers: [{ url: . }]
security: [{}, { apiKey: [] }, { bearer: [] }, { basic: [] }]

paths:
  /guard/check:
    x-listener: public
    post:
      summary: Check a transaction, or anything else that a wallet is given, without submitting it
      requestBody: { $ref: "#/components/requestBodies/Check" }
      responses:
        "200": { description: The guard's verdict., content: { application/json: { schema: { $ref: "#/components/schemas/Verdict" } } } }
        4XX: &problem { $ref: "#/components/responses/Problem" }
        "503": *problem
  /guard/sign:
    x-listener: public
    post:
      summary: Have the guard sign an envelope without sending it
      description: The guard decides, records and counts it as it does a submission. The envelope may be unsigned. Without `--cosign`, the answer is 404.
      security: [{ apiKey: [] }, { bearer: [] }, { basic: [] }]
      requestBody: { $ref: "#/components/requestBodies/Envelope" }
      responses:
        "200":
          description: The envelope, with the guard's signature if it needs one.
          content: { application/json: { schema: { type: object, required: [envelope_xdr, hash, guard], properties: { envelope_xdr: { type: string }, hash: { type: string }, guard: { type: object, description: The verdict as a submission gets it., required: [decision, hash, findings] } } } } }
        4XX: *problem
        "503": *problem
  /guard/approvals/{id}:
    x-listener: public
    get:
      summary: Ask where a request for approval stands
      description: The id is in the `approval` of the verdict that held the payment. Once the request is `approved`, submit the same payment again, in the same envelope or a new one.
      parameters: [&byApproval { name: id, in: path, required: true, schema: &approvalId { $ref: "#/components/schemas/ApprovalId" } }]
      responses:
        "200": &ownRequest { description: The request as its client sees it., content: { application/json: { schema: &approval { $ref: "#/components/schemas/Approval" } } } }
        4XX: *problem
        "503": *problem
    delete:
      summary: Withdraw a request for approval
      description: Its status becomes `withdrawn`. One that was declined or has expired stays as it is. If the payment was submitted with a key, only that key or an admin's may withdraw it.
      parameters: [*byApproval]
      responses:
        "200": *ownRequest
        "409": { $ref: "#/components/responses/Problem", description: A transaction has used the request. }
        4XX: *problem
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
      security: &keyed [{ apiKey: [] }, { bearer: [] }, { basic: [] }]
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
      security: &viewer [{ apiKey: [viewer] }, { bearer: [viewer] }]
      responses:
        "200":
          description: "The guard's state. `obstacle` says why the guard is not ready, and is null while it is ready."
          content:
            application/json:
              schema:
                type: object
                required: [version, obstacle, key, freezes, waiting, watched, cosigner, faults, warnings, directory, policy, client_policies, require_key, tls, network, protocol, horizons, rpcs, rpc, rpc_up, store, decision_log, listing_requests]
                properties:
                  key: { type: object, description: The key that made this request., required: [name, role], properties: { name: { type: string }, role: { enum: [viewer, approver, admin] } } }
                  freezes: { type: array, items: &freeze { $ref: "#/components/schemas/Freeze" } }
                  waiting: { type: object, description: How many requests are pending. A count is null if it cannot be read., required: [approvals, listing_requests] }
                  watched: { type: [object, "null"], description: "The `count` of watched addresses, and up to ten of those `addresses`. It is null without `--watch`." }
                  cosigner: { type: [object, "null"], description: "Its `accounts`, each with `enforced` and `flaws`, and its `keys`, each with any `failure`. `enforced` is null while the signers cannot be read. It is null without `--cosign`." }
                  require_key: { type: boolean }
                  tls: { type: boolean }
                  policy: &policy
                    type: object
                    required: [name, version, rules, listed_tags, rejected_tags, allowing_tags]
                    properties:
                      rules: { type: array, items: { type: object, description: "A limit, allow-list or operation list has `accounts`, in which null stands for every account.", required: [name, check, action, approvals, accounts, limit] } }
                      listed_tags: { type: array, description: The tags that a `listed` rule names., items: { type: string } }
                      rejected_tags: { type: array, description: Those of them for which a payment is rejected or held., items: { type: string } }
                      allowing_tags: { type: array, description: The tags that put a payee on an allow-list., items: { type: string } }
                  client_policies: { type: object, description: Each `--client-policy` by its name., additionalProperties: *policy }
        "403": &forbidden { $ref: "#/components/responses/Forbidden" }
        4XX: *problem
        "503": *problem
  /api/activity:
    x-listener: admin
    get:
      summary: Count the decisions in each of the last 24 hours
      security: *viewer
      responses:
        "200": { description: One item for each hour. The oldest hour comes first., content: { application/json: { schema: { type: array, items: { type: object, required: [time, forward, annotate, reject] } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/check:
    x-listener: admin
    post:
      summary: Check the same as `/guard/check`, with the names of private entries and a summary of the operations
      security: *viewer
      requestBody: { $ref: "#/components/requestBodies/Check" }
      responses:
        "200": { description: The verdict and a summary of the transaction., content: { application/json: { schema: { allOf: [{ $ref: "#/components/schemas/Verdict" }], required: [summary, exceptions] } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/addresses/{address}:
    x-listener: admin
    get:
      summary: Get everything that the guard knows about an address
      security: *viewer
      parameters: [{ name: address, in: path, required: true, description: "An address of any chain, a link to one, or its short form.", schema: { type: string, minLength: 1 }, example: *sample }]
      responses:
        "200":
          description: The address's entries, trust score and overrides. The overrides are in `rulings`.
          content:
            application/json:
              schema:
                type: object
                required: [address, muxed, memo, public, private, sources, pooled, unchecked, trust, exceptions, rulings, identity, payment]
                properties:
                  muxed: { type: [string, "null"], description: The address as it was given if that is muxed. Its id is in `memo`. }
                  private: { type: [object, "null"], description: What the private lists say of the whole account. }
                  sources: { type: array, items: { $ref: "#/components/schemas/SourcedEntry" } }
                  pooled: { type: boolean, description: "Whether the account is tagged `memo-required`, so that an entry with a memo blocks only that customer." }
                  identity: &identity { $ref: "#/components/schemas/Identity" }
                  payment: { type: [object, "null"], description: "The `decision`, `findings` and `notes` that a bulk check would give. It is null if the guard cannot tell." }
                  trust: { oneOf: [*score, { type: "null" }] }
                  rulings: { type: array, items: &change { $ref: "#/components/schemas/Change" } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/decisions:
    x-listener: admin
    get:
      summary: Search or export the decision log
      security: *viewer
      parameters:
        - &search { name: search, in: query, description: "Whatever a person types, as docs/console.md lists it.", schema: { type: string, minLength: 1, maxLength: 2000 } }
        - { name: hash, in: query, schema: &hash { $ref: "#/components/schemas/Hash" } }
        - &byAddress { name: address, in: query, description: A muxed address stands for its one customer., schema: *address }
        - { name: request_id, in: query, description: The submission's `X-Request-Id`., schema: { type: string, minLength: 1 } }
        - &byDecision { name: decision, in: query, schema: &decision { $ref: "#/components/schemas/Decision" } }
        - { name: since, in: query, description: You may give a date without a time., schema: &time { type: string, format: date-time } }
        - &until { name: until, in: query, description: This moment is left out., schema: *time }
        - &through { name: through, in: query, description: "The whole of this day, minute or second is included.", schema: *time }
        - &format { name: format, in: query, description: Returns all matches as one file in this format., schema: { enum: [csv, xlsx, jsonl] } }
        - &cursor { name: cursor, in: query, schema: *id }
        - *order
        - *limit
      responses:
        "200":
          description: A page of records, or one file if you gave `format`. If a `search` has run out of time, the page has `unfinished` with the `cursor` and the `time` that it has reached. Its `next` link goes on from there, even if it is empty.
          content:
            application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &record { $ref: "#/components/schemas/Record" } } } } } } }
            text/csv: {}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
            application/jsonl: {}
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/decisions/{id}:
    x-listener: admin
    get:
      summary: Get one record of the decision log, with its operations described in words
      security: *viewer
      parameters: [&byId { name: id, in: path, required: true, schema: *id }]
      responses:
        "200": { description: The record and a summary of the transaction., content: { application/json: { schema: { allOf: [*record], required: [summary] } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/deposits:
    x-listener: admin
    get:
      summary: Search or export the deposits to the watched addresses
      description: They come in the order in which they were recorded, and none ever appears behind a cursor.
      security: &crediting [{ apiKey: [crediting] }, { bearer: [crediting] }]
      parameters:
        - *search
        - { name: to, in: query, description: A muxed address stands for its one customer., schema: *address }
        - { name: memo, in: query, description: "A memo of any type, or a muxed id. Letter case and leading zeros make no difference.", schema: { type: string, minLength: 1 } }
        - { name: from, in: query, schema: &holder { $ref: "#/components/schemas/Holder" } }
        - { name: hash, in: query, description: "For a fee bump, give the outer hash.", schema: *hash }
        - *byDecision
        - { name: since, in: query, description: It is compared with the close of the ledger. You may give a date without a time., schema: *time }
        - *until
        - *through
        - *format
        - *cursor
        - *order
        - *limit
      responses:
        "200":
          description: A page of deposits, or one file if you gave `format`.
          headers:
            Latest-Ledger: { description: The search has covered every ledger up to this one. It is absent until the watcher has read a ledger., schema: { type: integer } }
          content:
            application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &deposit { $ref: "#/components/schemas/Deposit" } } } } } } }
            text/csv: {}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
            application/jsonl: {}
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/deposits/{id}:
    x-listener: admin
    get:
      summary: Get one deposit
      security: *crediting
      parameters: [&byDeposit { name: id, in: path, required: true, schema: &depositId { type: string, pattern: "^[0-9]{19}-[0-9]{10}$" } }]
      responses:
        "200": { description: The deposit as it is now., content: { application/json: { schema: *deposit } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/deposits/{id}/release:
    x-listener: admin
    post:
      summary: Give a rejected deposit the decision `annotate`
      security: &admin [{ apiKey: [admin] }, { bearer: [admin] }]
      parameters: [*byDeposit]
      requestBody:
        required: true
        content: { application/json: { schema: { type: object, required: [reason], additionalProperties: false, properties: { reason: *note, revision: { type: integer, description: The deposit is released only if this is still its `revision`. } } } } }
      responses:
        "200": { description: The released deposit., content: { application/json: { schema: *deposit } } }
        "409": { $ref: "#/components/responses/Problem", description: "The deposit is not rejected, or has changed." }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/deposit-changes:
    x-listener: admin
    get:
      summary: Follow each deposit's arrival, and each later change of its decision
      description: "With `Accept: text/event-stream`, the changes are streamed, and `Last-Event-ID` takes the place of `cursor`."
      security: *crediting
      parameters: [{ name: cursor, in: query, schema: { oneOf: [*id, { const: now }] } }, *order, *limit]
      responses:
        "200":
          description: Each deposit as its change left it, with the `paging_token` of that change.
          content:
            application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: *deposit } } } } } }
            text/event-stream: {}
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/watcher:
    x-listener: admin
    get:
      summary: Ask which ledgers have been read for deposits
      security: *crediting
      responses:
        "200": { description: How far the watcher has read and what it may have missed., content: { application/json: { schema: { $ref: "#/components/schemas/Watcher" } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/unreadable-events:
    x-listener: admin
    get:
      summary: List the events that may be deposits and could not be read
      security: *viewer
      parameters: [*cursor, *order, *limit]
      responses:
        "200": { description: A page of events., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: { $ref: "#/components/schemas/UnreadableEvent" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/flagged-payments:
    x-listener: admin
    get:
      summary: List the forwarded transactions whose counterparty has been listed since
      security: *viewer
      parameters: [*cursor, *order, *limit]
      responses:
        "200": { description: A page of flagged payments in the order in which they were found., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: { $ref: "#/components/schemas/FlaggedPayment" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/policies/{version}:
    x-listener: admin
    get:
      summary: Get the text of a policy that the guard uses or has used
      security: *viewer
      parameters: [{ name: version, in: path, required: true, schema: { type: string, pattern: "^[0-9a-f]{16}$" } }]
      responses: { "200": *text, "403": *forbidden, 4XX: *problem, "503": *problem }
  /api/changes:
    x-listener: admin
    get:
      summary: List the history of the overrides, uploaded lists, keys, exports, votes, freezes, releases and declined listing requests
      security: *viewer
      parameters: [{ name: kind, in: query, schema: { enum: [entry, listing, exception, list, key, export, vote, withdrawal, freeze, release, listing_request] } }, *byAddress, *cursor, *order, *limit]
      responses:
        "200": { description: A page of changes. With `address` and no `kind` it has only those to overrides., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: { oneOf: [*change, &listChange { $ref: "#/components/schemas/ListChange" }, { $ref: "#/components/schemas/AuditEvent" }] } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/entries: &overrides
    x-listener: admin
    get:
      summary: List the current overrides of this kind
      security: *viewer
      parameters: [*cursor, *order, *limit]
      responses:
        "200": { description: A page of changes to overrides., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: *change } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/listings: *overrides
  /api/exceptions: *overrides
  /api/entries/{address}:
    x-listener: admin
    description: The guard screens transactions against entries, and keeps them private.
    parameters: [*inPath]
    put:
      summary: Give an address or one of its customers tags, replacing the earlier entry of the same
      security: *admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tags]
              additionalProperties: false
              properties:
                tags: *tags
                name: *name
                domain: *name
                memo: &memo
                  type: [string, integer, "null"]
                  description: The entry is for the customer with this memo or muxed id. A muxed address in the path says the same. A tag that blocks covers the whole account unless that is tagged `memo-required`.
                memos:
                  type: [array, "null"]
                  description: Narrows the account's own entry to these customers.
                  minItems: 1
                  maxItems: 50
                  items: { type: string, minLength: 1, maxLength: 100 }
                reason: *note
                replaces: &replaces { allOf: [*id], description: "The `paging_token` of what you mean to change, or 0 if there should be nothing yet. The answer is 409 if that no longer holds." }
              patternProperties: &sentBack
                ^(kind|address|withdrawn|paging_token|by|time|warnings)$: { description: "You may send back what the guard answered. It changes nothing, but `kind` and `address` must be those of the path, and `withdrawn` must be false." }
            example: { name: Case 9, tags: [malicious], reason: Theft }
      responses: &changed
        "200": { description: The latest change to the override., content: { application/json: { schema: *change } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
    get:
      summary: Get the current entry of the address or of one of its customers
      security: *viewer
      parameters: [{ name: memo, in: query, schema: { type: string } }]
      responses: *changed
    delete:
      summary: Withdraw the entry of the address or of one of its customers
      security: *admin
      requestBody: &ofCustomer
        content: { application/json: { schema: { type: object, additionalProperties: false, properties: { memo: *memo, reason: *note, replaces: *replaces } } } }
      responses: *changed
  /api/listings/{address}:
    x-listener: admin
    description: The guard screens transactions against listings, and serves them at /directory. A listing never puts a payee on an allow-list.
    parameters: [*inPath]
    put:
      summary: Give an address tags, replacing its earlier listing
      security: *admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tags]
              additionalProperties: false
              properties: { tags: *tags, name: *name, domain: *name, reason: *note, replaces: *replaces }
              patternProperties: *sentBack
            example: { name: Fake Swap, tags: [malicious], reason: Theft }
      responses: *changed
    get: &readOverride { summary: Get the address's current override of this kind, security: *viewer, responses: *changed }
    delete:
      summary: Withdraw the address's override of this kind
      security: *admin
      requestBody: &removal
        content: { application/json: { schema: { type: object, additionalProperties: false, properties: { reason: *note, replaces: *replaces } } } }
      responses: *changed
  /api/exceptions/{address}:
    x-listener: admin
    parameters: [*inPath]
    put:
      summary: Exempt an address from some rules, or from all of them
      security: *admin
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: { memo: { type: string, description: It frees only the customer with this memo or muxed id. }, rules: { oneOf: [*tags, { type: "null" }] }, expires: { oneOf: [*time, { type: "null" }] }, reason: *note, replaces: *replaces }
              patternProperties: *sentBack
            example: { rules: [listed-counterparty], expires: "2999-03-01T00:00:00Z", reason: Ticket 4411 }
      responses: *changed
    get: *readOverride
    delete: { summary: Withdraw the exception of the address or of one of its customers, security: *admin, requestBody: *ofCustomer, responses: *changed }
  /api/listing-requests:
    x-listener: admin
    get:
      summary: List the requests for a public listing
      security: *viewer
      parameters: [{ name: status, in: query, schema: &state { enum: [pending, approved, declined] } }, *cursor, *order, *limit]
      responses:
        "200": { description: A page of listing requests., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &request { $ref: "#/components/schemas/ListingRequest" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/approve: &moderate
    x-listener: admin
    post:
      summary: Approve or decline a pending listing request
      security: *admin
      parameters: [*byId]
      requestBody: &reason { $ref: "#/components/requestBodies/Reason" }
      responses:
        "200": { description: The request with its new status., content: { application/json: { schema: *request } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/listing-requests/{id}/decline: *moderate
  /api/approvals:
    x-listener: admin
    get:
      summary: List the requests for approval, at most 50 on a page
      security: *viewer
      parameters: [{ name: status, in: query, schema: &approvalStatus { $ref: "#/components/schemas/ApprovalStatus" } }, *cursor, *order, *limit]
      responses:
        "200": { description: A page of requests for approval., content: { application/json: { schema: { allOf: [*page], properties: { _embedded: { properties: { records: { items: &review { $ref: "#/components/schemas/ApprovalRequest" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/approvals/{id}:
    x-listener: admin
    get:
      summary: Get one request for approval, screen its payment again, and find out whether its payees were paid before
      security: *viewer
      parameters: [*byApproval]
      responses:
        "200": { description: The request as approvers see it., content: { application/json: { schema: *review } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/approvals/{id}/approve: &vote
    x-listener: admin
    post:
      summary: Vote for or against a held payment, or take an approval back
      description: One decline ends the request. A request can be declined, and an approval retracted, for as long as it can let a payment pass.
      security: &approver [{ apiKey: [approver] }, { bearer: [approver] }]
      parameters: [*byApproval]
      requestBody: *reason
      responses:
        "200": { description: The request with this vote., content: { application/json: { schema: *review } } }
        "409": { $ref: "#/components/responses/Problem", description: "This key has voted so already, or has nothing to retract, or the request takes no more such votes." }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/approvals/{id}/decline: *vote
  /api/approvals/{id}/retract: *vote
  /api/freeze:
    x-listener: admin
    description: A submission that a freeze stops gets the response `Frozen`. Reads and readiness are not affected.
    get:
      summary: List the freezes that hold
      security: *viewer
      responses:
        "200": { description: "Every freeze, including those of single addresses.", content: { application/json: { schema: { allOf: [&whole { $ref: "#/components/schemas/WholeList" }], properties: { _embedded: { properties: { records: { items: *freeze } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
    put:
      summary: Stop every submission
      security: *approver
      requestBody: *reason
      responses: &holding
        "200": { description: The freeze that holds. Freezing again keeps its first reason., content: { application/json: { schema: *freeze } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
    delete:
      summary: Lift the freeze on every submission, and leave those of single addresses
      security: *admin
      requestBody: *removal
      responses: &lifted
        "200": { description: "The freeze has been lifted, and `frozen` is false.", content: { application/json: { schema: *freeze } } }
        "404": { $ref: "#/components/responses/Problem", description: There is no such freeze. }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/freeze/{address}:
    x-listener: admin
    parameters: [*inPath]
    get: { summary: Get the address's own freeze, security: *viewer, responses: *holding }
    put:
      summary: Stop the submissions in which the address is a source, pays or is paid. It must not be muxed
      security: *approver
      requestBody: *reason
      responses: *holding
    delete:
      summary: Lift the address's own freeze
      security: *admin
      requestBody: *removal
      responses: *lifted
  /api/limits:
    x-listener: admin
    get:
      summary: Show how much is used of each limit that has a window
      security: *viewer
      responses:
        "200": { description: One record for each such rule., content: { application/json: { schema: { allOf: [*whole], properties: { _embedded: { properties: { records: { items: { $ref: "#/components/schemas/Limit" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/lists:
    x-listener: admin
    get:
      summary: List every directory and list, with its size, age and warnings
      security: *viewer
      responses:
        "200": { description: One record for each source., content: { application/json: { schema: { allOf: [*whole], properties: { _embedded: { properties: { records: { items: { $ref: "#/components/schemas/Source" } } } } } } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/lists/{name}/preview:
    x-listener: admin
    post:
      summary: Show what an upload would add, drop and have blocked, and change nothing
      security: *admin
      parameters:
        - &byName { name: name, in: path, required: true, schema: { type: string, minLength: 1, maxLength: 100 }, example: orders }
        - &listTag { name: tag, in: query, required: true, schema: { type: string }, example: sanctioned }
        - &column { name: column, in: query, description: "The sheet, the column and the rows to read, as in May!Wallet[status=blocked]. Each part is optional.", schema: { type: string } }
        - &lenient { name: lenient, in: query, description: Skips the lines that cannot be read., schema: { type: boolean } }
      requestBody: &file
        required: true
        description: The file itself, and no form around it.
        content: { text/plain: { schema: { type: string }, example: GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA }, application/octet-stream: {} }
      responses:
        "200": { description: The preview., content: { application/json: { schema: { $ref: "#/components/schemas/UploadPreview" } } } }
        "403": *forbidden
        4XX: *problem
        "503": *problem
  /api/lists/{name}:
    x-listener: admin
    parameters: [*byName]
    put:
      summary: Upload a list, replacing the uploaded list of this name
      security: *admin
      parameters:
        - *listTag
        - *column
        - *lenient
        - { name: reason, in: query, schema: { type: string, maxLength: 2000 } }
        - { name: replaces, in: query, description: "The preview's `replaces`. Without it, the upload replaces whichever version is in effect.", schema: *id }
      requestBody: *file
      responses: &listChanged
        "200": { description: The change. It is in effect on this guard., content: { application/json: { schema: *listChange } } }
        "409": { $ref: "#/components/responses/Problem", description: "The list has been changed in the meantime, or there are too many lists." }
        "403": *forbidden
        4XX: *problem
        "503": *problem
    get:
      summary: Download the entries of an uploaded list
      security: *viewer
      parameters: [*format]
      responses:
        "200":
          description: A file that can be uploaded again. It is JSON Lines unless you gave `format`.
          content: { text/csv: {}, application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}, application/jsonl: {} }
        "403": *forbidden
        4XX: *problem
        "503": *problem
    delete: { summary: Remove an uploaded list, security: *admin, requestBody: *removal, responses: *listChanged }
  /api/bulk-check:
    x-listener: admin
    post:
      summary: Screen the addresses or envelopes of a text or a file, without sending or recording anything
      security: *viewer
      parameters: [*format]
      requestBody: *file
      responses:
        "200":
          description: The results in the order of the input, or one file if you gave `format`.
          content:
            application/json: { schema: { allOf: [*whole], required: [skipped, warnings], properties: { skipped: { type: integer, description: "The titles, headings, comments and totals." }, warnings: { type: array, items: { type: string } }, _embedded: { properties: { records: { items: { $ref: "#/components/schemas/Checked" } } } } } } }
            text/csv: {}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
            application/jsonl: {}
        "403": *forbidden
        4XX: *problem
        "503": *problem

components:
  securitySchemes:
    apiKey:
      type: apiKey
      in: header
      name: x-api-key
      description: >-
        Create a key with `horizon-guard keys create NAME --role ROLE`. A `client` submits, and uses the
        other routes of the public listener. A `crediting` key reads deposits. A `viewer` reads the routes
        under /api, and gets envelopes without their signatures. An `approver` also votes and freezes, but cannot lift a freeze. An
        `admin` may do everything, and alone gets signatures. Each operation under /api names the lowest
        role that it accepts.
    bearer: { type: http, scheme: bearer, description: The same key as a bearer token. }
    basic: { type: http, scheme: basic, description: "The same key as the password, with any user name. Only the public listener takes this." }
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
          example: &unsigned { tx: "AAAAAgAAAAABAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAAAAAABAAAAAAICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAAAAAAAAAAAAAAABAAAAAAAAAAA=" }
        application/x-www-form-urlencoded: *envelope
    Check:
      required: true
      description: It has exactly one of `tx`, `auth`, `uri`, `address`, `asset` and `url`.
      content:
        application/json: &check
          schema:
            type: object
            anyOf: [{ required: [tx] }, { required: [auth] }, { required: [uri] }, { required: [address] }, { required: [asset] }, { required: [url] }]
            properties:
              tx: { type: string, description: A transaction envelope as base64 XDR. It does not have to be signed. }
              auth: { type: string, description: "A `SorobanAuthorizationEntry`, or its `HashIdPreimage`, as base64 XDR." }
              uri: { type: string, description: A SEP-7 `pay` or `tx` link. }
              address: { type: string, description: An address that is to be paid. }
              asset: { type: string, description: "`CODE:ISSUER`, or a token's C address." }
              url: { type: string, description: A site. }
              memo: { type: [string, integer], description: The memo of the payment to `address`. }
              authorizer: { type: string, description: The wallet's own address. An `auth` that does not name its signer needs it. }
              simulate: { type: boolean, default: true, description: Whether RPC is to simulate a contract call in `tx`. }
          example: *unsigned
        application/x-www-form-urlencoded: *check
    Reason:
      content: { application/json: { schema: { type: object, additionalProperties: false, properties: { reason: *note } } } }
  responses:
    Text: { description: The answer is plain text., content: { text/plain: { schema: { type: string } } } }
    Problem:
      description: The request failed, and `detail` says why.
      content:
        application/problem+json:
          schema: &problemBody { $ref: "#/components/schemas/Problem" }
    Forbidden:
      description: The key's role does not allow this, and `detail` names the roles that do.
      content:
        application/problem+json:
          schema: { allOf: [*problemBody], properties: { type: { const: "urn:horizon-guard:forbidden" }, status: { const: 403 } } }
    Frozen:
      description: >-
        POST /transactions and POST /transactions_async answer this, with the status 503, while a freeze
        stops the submission. This request was not sent. Wait, and submit the same envelope again. On /rpc,
        the answer is the JSON-RPC error -32051.
      headers:
        Retry-After: { description: The number of seconds to wait., required: true, schema: { type: integer } }
      content:
        application/problem+json:
          schema: { allOf: [*problemBody], properties: { type: { const: "urn:horizon-guard:frozen" }, status: { const: 503 }, extras: { properties: { hash: *hash } } } }
    CoralError:
      description: The request failed, and `errors` says why. This is the error format of the routes that follow Coral's API.
      content:
        application/json:
          schema: { type: object, required: [success, errors], properties: { success: { const: false }, errors: { type: array, items: { type: object, required: [detail] } } } }
  schemas:
    Address: { type: string, pattern: "^[GCM][A-Z2-7]{55,68}$" }
    Holder: { type: string, description: "An address, or the id of a claimable balance (B…) or a liquidity pool (L…).", pattern: "^[GCMBL][A-Z2-7]{55,68}$" }
    Hash: { type: string, pattern: "^[0-9a-fA-F]{64}$" }
    Id: { type: string, pattern: "^[0-9]{1,19}$" }
    Decision: { enum: [forward, annotate, reject] }
    Outcome: { enum: [blocked, not_sent, unknown, pending, succeeded, failed] }
    Problem: { type: object, required: [type, title, status, detail, extras], properties: { status: { type: integer }, extras: { type: object } } }
    WholeList:
      type: object
      description: A list that is not paged, and so has no links.
      required: [_embedded]
      properties: { _embedded: { type: object, required: [records], properties: { records: { type: array } } } }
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
      properties:
        check: { type: string, description: "The check that matched, such as `listed`, `limit`, `payee_not_allowed` or `operation_not_allowed`. docs/checks.md lists them. Later versions may add values." }
        action: *decision
        rule: { type: string }
        name: { type: string }
        tags: *words
        source: { type: string, description: "The directory or list that the finding rests on, or several with commas between them. The public listener leaves it out." }
        imitates: *address
        claimed_asset: { type: string, description: "For `counterfeit_asset` on a deposit, the classic asset that a contract has falsely said it moved." }
        domain: { type: string }
        fee: &amount { $ref: "#/components/schemas/Amount" }
        max: { allOf: [*amount], description: "For `high_fee` and `limit`, the most that the rule allows." }
        asset: { type: string, description: "For `limit`, this is `native`, `CODE:ISSUER`, a token's C address, `fees`, or `unknown`." }
        used: { oneOf: [*amount, { const: unbounded }], description: "For `limit`, what was counted in the window before this transaction." }
        amount: { oneOf: [*amount, { const: unbounded }], description: "For `limit`, the most that this transaction lets leave." }
        window: { type: string, description: "For a `limit` with a window, its length as the policy writes it." }
        payee: { allOf: [*address], description: "For a `limit` on each payee, the one whose limit is passed. It is absent for a trade, which has none." }
        memo: { type: string, description: "For `limit` and `payee_not_allowed`, the memo or muxed id of the payee. For `listed`, that of the one customer who is listed." }
        previous: { allOf: [*hash], description: "For `repeated_payment`, the transaction that may already have made the payment." }
        approvals: { type: integer, minimum: 1, description: How many approvers can lift the finding. It is absent if nobody can. }
        approval: { allOf: [*approvalId], description: The request by which approvers have lifted the finding. }
        message: { type: string }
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
      description: A whole transaction always has `hash`, `outflows`, `max_fee` and `effects`.
      required: [decision, findings, parties]
      properties:
        decision: *decision
        hash: *hash
        findings: &findings { type: array, maxItems: 200, items: { $ref: "#/components/schemas/Finding" } }
        truncated: { const: true }
        approval: { allOf: [*approval], description: "The request that holds the payment, or that has let it pass. A check shows a request that is open, and opens none. A record does not have this field." }
        frozen: { const: true, description: "A check has this if a freeze would stop the submission now, whatever `decision` says." }
        frozen_operations: { type: array, description: Those that pay a frozen address., items: { type: integer } }
        parties: { type: array, items: *party }
        outflows: &outflows { type: array, items: { $ref: "#/components/schemas/Outflow" } }
        max_fee: { type: object, required: [account, amount], properties: { account: *address, amount: *amount } }
        effects: &effects { type: array, items: { $ref: "#/components/schemas/Effect" } }
        tokens: { type: array, description: What each custom token says of itself., items: { type: object, required: [contract, symbol, decimals], properties: { contract: *address, symbol: { type: string }, decimals: { type: [integer, "null"] } } } }
        login: { type: object, description: A SEP-10 challenge has this., required: [domain, account, server], properties: { domain: { type: string }, account: *address, server: *address } }
        simulation:
          type: object
          description: A check of a contract call has this, if the guard has an RPC server.
          required: [status]
          properties:
            status: { enum: [ok, failed, unavailable] }
            ledger: { type: integer }
            error: { type: string, description: Why the call has failed. }
            changes: { type: array, description: The net of the token events for each source and authorizer., items: { type: object, required: [account, asset, amount, message], properties: { account: *address, asset: { type: string }, amount: { type: string, pattern: "^-?[0-9]+(\\.[0-9]{7})?$" }, message: { type: string } } } }
            summaries: { type: array, description: "One sentence for each of those accounts, as said to its owner.", items: { type: object, required: [account, message], properties: { account: *address, message: { type: string } } } }
        summary: &summary { type: [object, "null"], required: [source, fee_source, memo, operations], properties: { operations: *words } }
    Record:
      allOf: [{ $ref: "#/components/schemas/Verdict" }]
      required: [id, time, hash, outflows, max_fee, effects, inner_hash, previously_forwarded, outcome, upstream_status, upstream_result, envelope_xdr, network_id, exceptions, route, client, policy_version, directory_version]
      properties:
        id: *id
        time: *time
        previously_forwarded: { type: boolean }
        outcome: { allOf: [&outcome { $ref: "#/components/schemas/Outcome" }], description: "The guard looks a `pending` or `unknown` transaction up, and changes this once the ledger shows how it ended." }
        upstream_status: { type: [integer, "null"] }
        upstream_result: { type: [string, "null"], description: "The upstream's word for the outcome, such as `tx_bad_seq`. If a later look-up settled it, this is `succeeded_in_ledger`, `failed_in_ledger`, `expired` or `sequence_used`." }
        operation_codes: { allOf: [*words], description: "Horizon's code for each operation, if it refused the transaction with any." }
        held_by: { type: object, description: The request for approval that a rejection waits or waited on. Exports leave it out., required: [id, status], properties: { id: *approvalId, status: *approvalStatus } }
        request_id: { type: string, maxLength: 200, description: The submission's `X-Request-Id`. It is absent if there was none. }
        cosigned_by: { allOf: [*words], description: The guard's keys that were to sign it. The envelope has none of their signatures. }
        envelope_xdr: { type: string, description: Only an admin key gets it with its signatures. }
        exceptions: *words
        client_key: { type: string, description: The name of the API key that it was submitted with. It is absent if there was none. }
        client_policy: { type: string, description: The name of the `--client-policy` that it was judged by. It is absent for the main policy. }
        pools: { type: array, description: The assets of each liquidity pool that the ledger named., items: { type: object, required: [id, assets], properties: { id: *hash, assets: *words } } }
    Deposit:
      type: object
      required: [id, paging_token, ledger, time, hash, from, to, asset, amount, memo, memo_type, decision, first_decision, revised_at, release, revision, findings, exceptions, policy_version]
      properties:
        id: *depositId
        paging_token: *id
        ledger: { type: integer }
        time: { allOf: [*time], description: When the ledger closed. }
        hash: *hash
        from: { oneOf: [*holder, { type: "null" }], description: It is null for the mint of a token that has no issuer. }
        to: *address
        asset: { type: string, description: "`native`, `CODE:ISSUER`, or a token's C address." }
        amount: *amount
        memo: { type: [string, "null"], description: "The muxed id, or else the transaction's memo. A hash is written in hex." }
        memo_type: { enum: [id, text, hash, null], description: "A muxed id is an `id`. It is null without a memo, and for a deposit that was recorded before version 8 of the store." }
        release: { type: [object, "null"], description: Its latest release by an admin., required: [by, reason, time] }
        revision: { type: integer, description: It rises whenever the deposit changes. }
        decision: { allOf: [*decision], description: "Advice to credit it (`forward`), to credit it with a note (`annotate`), or not to credit it (`reject`). It does not vouch for the asset." }
        first_decision: { allOf: [*decision], description: The decision before any later listing or release. }
        revised_at: { oneOf: [*time, { type: "null" }], description: When a later listing last added a finding. }
        findings: *findings
        exceptions: *words
        policy_version: { type: string }
    Watcher:
      type: object
      required: [first_ledger, ledger, closed_at, gaps, last_unreadable_at, source, addresses, warnings]
      properties:
        first_ledger: { type: [integer, "null"], description: The store has no deposit of an earlier ledger. }
        ledger: { type: [integer, "null"], description: The last ledger that has been read. It is null until there is one. }
        closed_at: { oneOf: [*time, { type: "null" }], description: About when that ledger closed. }
        gaps:
          type: array
          description: The ledgers whose deposits may be missing. The newest gap comes first.
          maxItems: 200
          items:
            type: object
            required: [cause, first_ledger, last_ledger, noticed_at]
            properties: { cause: { enum: [history, no_classic_events] }, first_ledger: { type: integer }, last_ledger: { type: integer }, noticed_at: *time }
        last_unreadable_at: { oneOf: [*time, { type: "null" }] }
        source: { enum: [rpc, horizon, null], description: What this guard's watcher reads. It is null if this guard has no `--watch`. }
        addresses: { type: [integer, "null"], description: How many addresses are watched. }
        warnings: *words
    UnreadableEvent:
      type: object
      required: [paging_token, ledger, noticed_at, cause, event]
      properties:
        ledger: { type: integer }
        noticed_at: *time
        cause: { type: string }
        event: { type: string, description: The event as the server gave it. A very long one is cut short. }
    FlaggedPayment:
      type: object
      required: [paging_token, flagged_at, decision_id, time, inner_hash, listed_since]
      properties:
        flagged_at: *time
        decision_id: { allOf: [*id], description: The transaction's record in the decision log. }
        time: { allOf: [*time], description: When the transaction was forwarded. }
        inner_hash: *hash
        listed_since: { allOf: [{ $ref: "#/components/schemas/Finding" }], description: The finding that the transaction would get now. }
    Change:
      type: object
      required: [kind, address, withdrawn, by, reason, time]
      properties: { kind: { enum: [entry, listing, exception] }, address: *address, withdrawn: { type: boolean }, by: { type: string }, time: *time, tags: *words, memo: { type: string }, memos: *words, warnings: *words }
    ListChange:
      type: object
      description: The upload of a list. A removal has `withdrawn`, and none of the fields that describe the list.
      required: [kind, name, withdrawn, by, reason, time]
      properties:
        kind: { const: list }
        name: { type: string }
        withdrawn: { type: boolean }
        tag: { type: string }
        column: &maybeText { type: [string, "null"] }
        lenient: { type: boolean }
        entries: &count { type: integer, minimum: 0 }
        added: *count
        dropped: *count
        skipped: *count
        warnings: *words
        time: *time
    AuditEvent:
      type: object
      description: A key that was made or revoked, an export, a vote, a withdrawn request, a freeze that was set or lifted, the release of a deposit, or a declined listing request.
      required: [kind, by, reason, time]
      properties:
        kind: { enum: [key, export, vote, withdrawal, freeze, release, listing_request] }
        address: { oneOf: [*address, { type: "null" }], description: "Of a listing request or a freeze. It is null for all submissions." }
        withdrawn: { type: boolean, description: It is true if a key was revoked or a freeze was lifted. }
        by: { type: string, description: "The name of a key, or the system's user followed by `(by command)`." }
        time: *time
        name: { type: string, description: "The key's name, or what was exported, such as `decisions`." }
        role: { enum: [client, crediting, viewer, approver, admin] }
        policy: *maybeText
        expires_at: { oneOf: [*time, { type: "null" }] }
        query: { type: string, description: The format and the filters of an export. }
        approval: { allOf: [*approvalId], description: The request that a vote was on. }
        approves: { type: boolean }
        retracted: { const: true, description: The voter has taken an approval back. }
        deposit: *depositId
        message: { type: string, description: "What the payment does, or what the deposit is." }
    Identity:
      type: [object, "null"]
      description: Who a Stellar address is known to be. `protected` says that a rule's `accounts` names it. `pays` and `is_paid` go by its latest forwarded transactions.
      required: [name, tags, unchecked, protected, watched, frozen, pays, is_paid]
    Source:
      type: object
      required: [name, kind, location, tag, entries, read_at, stale, error, skipped, warnings, notes]
      properties:
        name: { type: string, description: What findings call it in `source`. }
        kind: { enum: [directory, list, upload, overrides, domains, assets] }
        location: { type: [string, "null"], description: "A path, or a URL without its keys." }
        tag: *maybeText
        entries: { type: [integer, "null"], description: "It is null if the source has not been read, or is asked address by address." }
        read_at: { oneOf: [*time, { type: "null" }], description: "For an upload or the overrides, when they last changed." }
        paging_token: { allOf: [*id], description: Only an upload has it. }
        stale: { type: boolean, description: Whether it is too old to show that an address is not listed. }
        error: { type: [string, "null"], description: Why its last read failed. }
        skipped: *count
        warnings: *words
        notes: *words
    SourcedEntry:
      type: object
      description: What one source says of an address, or of the customer with `memo`.
      required: [source, private, memo, narrowed, name, tags, since, at_first_read]
      properties:
        memo: *maybeText
        narrowed: { type: boolean, description: Whether a block by this entry is for that customer alone. }
        tags: *words
        since: { oneOf: [*time, { type: "null" }], description: When the guard first saw the entry with these tags. }
        at_first_read: { type: boolean, description: "Whether the source already had it when the guard first read that, so that it may be older." }
    UploadPreview:
      type: object
      required: [name, tag, replaces, entries, skipped, added, dropped, would_have_blocked, exceptions, warnings, notes]
      properties:
        replaces: { allOf: [*id], description: "The `paging_token` of the version in effect, or 0 for a new list." }
        entries: *count
        skipped: *count
        added: &difference
          type: object
          required: [count, entries]
          properties: { count: *count, entries: { type: array, maxItems: 100, items: { type: object, required: [address, memo, name, since] } } }
        dropped: *difference
        exceptions: { allOf: [*words], description: The live exceptions for addresses on the list. }
        would_have_blocked:
          type: object
          required: [since, count, complete, decisions]
          properties:
            count: *count
            complete: { type: boolean, description: It is false if the search ran out of time. }
            decisions: { type: array, maxItems: 50, items: { type: object, required: [id, time, hash, outcome, finding] } }
        warnings: *words
        notes: *words
    Checked:
      type: object
      description: The result for one address or envelope. It has either a `decision` or an `error`.
      required: [line, decision, error, address, memo, hash, name, tags, findings, frozen, notes]
      properties:
        line: { type: string, description: "Its line or row, after the sheet's name if there are several." }
        decision: { oneOf: [*decision, { type: "null" }] }
        error: *maybeText
        findings: *findings
        notes: { allOf: [*words], description: "What an envelope does, the exceptions that applied, and whatever else the decision does not show." }
    ApprovalId: { type: string, pattern: "^[0-9a-f]{32}$" }
    ApprovalStatus: { enum: [pending, approved, declined, used, expired, withdrawn] }
    Approval:
      type: object
      required: [id, status, needed, given, expires_at]
      properties:
        id: *approvalId
        status: *approvalStatus
        needed: { type: integer, minimum: 1 }
        given: { type: integer, minimum: 0 }
        expires_at: { allOf: [*time], description: A request lapses 24 hours after it was made or last voted on. }
        hash: { allOf: [*hash], description: "The transaction that used the request, without any fee bump." }
        reusable: { const: true, description: "That transaction has failed, so another may still use the approval." }
        previous:
          type: object
          description: The transaction that used an earlier request for the same payment. Approving this one may pay twice.
          required: [hash, outcome]
          properties: { hash: *hash, outcome: *outcome }
    ApprovalRequest:
      description: A request for approval, with what the held payment does. It has no envelope.
      allOf: [*approval]
      required: [paging_token, decision_id, time, votes, declined_before, message, payees, findings, outflows, max_fee, effects, summary]
      properties:
        decision_id: { allOf: [*id], description: The record of the rejection that opened the request. }
        time: *time
        votes:
          type: array
          items: { type: object, required: [by, approves, reason, time], properties: { by: { type: string }, approves: { type: boolean }, reason: { type: [string, "null"] }, time: *time } }
        declined_before: { type: boolean, description: Whether the same payment was declined in the day before this request. }
        headline: { type: string, description: "What the payment does. For a batch, its totals and its largest payees." }
        message: { type: string, description: "The headline, a batch's new payees, and the findings." }
        outcome: { oneOf: [*outcome, { type: "null" }], description: That of the transaction which used the request. }
        current: { type: [object, "null"], description: "Only GET /api/approvals/{id} has it. It is the verdict that the payment would get now, with `frozen` and `exceptions`. It is null once the request can let nothing pass, and if `current_error` says why there is none." }
        current_error: *maybeText
        payees:
          type: array
          items:
            type: object
            required: [from, address, memo, paid_before]
            properties:
              from: *address
              address: *address
              memo: { type: [string, "null"] }
              paid_before: { type: [boolean, "null"], description: "Whether the log has an earlier payment from `from` to this payee that succeeded. It is null if no search has told. GET /api/approvals/{id} searches furthest." }
        findings: *findings
        outflows: *outflows
        effects: *effects
        summary: *summary
    Freeze:
      type: object
      required: [address, frozen, by, reason, time, paging_token, repeated]
      properties:
        paging_token: { allOf: [*id], description: It changes when somebody else asks for the same freeze. }
        repeated: { type: [object, "null"], description: The latest such order., required: [by, reason, time] }
        address: { oneOf: [*address, { type: "null" }], description: It is null for the freeze on every submission. }
        frozen: { type: boolean }
        by: { type: string }
        reason: { type: [string, "null"] }
        time: *time
    Limit:
      type: object
      required: [policy, rule, asset, window, per, known, uses]
      properties:
        policy: { type: [string, "null"], description: The name of its `--client-policy`. It is null for the main policy. }
        rule: { type: string }
        asset: { type: string, description: "`native`, `CODE:ISSUER`, a token's C address, `fees`, or `other`." }
        window: { type: string }
        per: { enum: [account, payee] }
        known: { type: boolean, description: "It is false, and `uses` is empty, while the guard cannot tell what is used." }
        uses:
          type: array
          description: The accounts or payees that have used the most of the limit. The fullest comes first.
          maxItems: 20
          items:
            type: object
            required: [account, payee, memo, asset, used, max, ratio]
            properties:
              account: *address
              payee: { oneOf: [*address, { type: "null" }], description: "It is null for a limit on the whole account, and for trades, which have no payee." }
              memo: { type: [string, "null"] }
              asset: { type: string }
              used: { oneOf: [*amount, { type: "null" }], description: It is null if an unbounded outflow is counted. }
              max: *amount
              ratio: { type: number, minimum: 0, description: "`used` divided by `max`. It is above 1 if more has left than the limit allows." }
    ListingRequest:
      allOf: [*entry]
      required: [id, time, status, evidence, reason, decided_by, decided_at]
      properties: { id: *id, time: *time, status: *state, identity: *identity }
    Codes:
      type: array
      minItems: 1
      items: { type: object, required: [code, description], properties: { code: { type: integer }, description: { type: string } } }
    Score:
      type: object
      required: [score, properties, partial]
      properties: { score: { type: integer, minimum: 1, maximum: 7 }, properties: *codes, partial: { type: boolean } }
