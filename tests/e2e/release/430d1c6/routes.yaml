# What turns on the routes of `methods`.
settings: &on
  apps: {partner: {customers: true}}
  broker:
    credentials: true
    agencies: {ops-admin: [staff]}
    accounts: {prod: {account_id: eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee, label: Production, agencies: {ops-admin: [staff]}}}

methods:
  /: [GET]
  /customers/{app}: [POST, GET, OPTIONS]
  /federation/credentials/authorize: [GET]
  /federation/credentials/redeem: [POST]

# A call with a bearer token for alice: the shape of its answer, and of its audit line.
calls:
  agencies in other accounts:
    settings: *on
    request: [GET, /federation/agencies, console, null]
    answer: {agencies: [ops-admin], accounts: [{name: prod, label: Production, agencies: [ops-admin]}]}
  console link in another account:
    settings: *on
    request: [POST, /federation/url, console, {agency: ops-admin, account: prod, service: null, duration_seconds: null}]
    answer: {url: <text>, expires_at: <time>}
    log: {granted: console_link, agency: ops-admin, account: prod, address: 127.0.0.1}
  null for an optional field of a meeting:
    request: [POST, /meeting/signature, meeting, {role: null, userId: null}]
    answer: {userId: alice}
  null for an optional field of a token:
    request: [POST, /federation/token, token, {app: staff, kind: scoped, scope: null, duration_seconds: null}]
    answer: {token: <text>}

customers:
  account: {account_id: <text>, account_name: <text>, created: <flag>}
  link: {linked: <flag>}
  log: {route: "/customers/{app}", app: partner, account_id: <text>}
  granted: [new_customer, known_customer, link_status]

# A terminal's sign-in under an agency: its query, what its redemption adds, and how long the keys last.
agency_keys:
  own account: {query: {agency: ops-admin}, order: {}, seconds: 3600}
  another account:
    query: {agency: ops-admin, account: prod}
    order: {agency: ops-admin, account: prod, duration_seconds: 900}
    seconds: 900

# Each of these takes prompt=login, and passes it to the site.
prompted:
  /saml/wiki/start: {}
  /federation/login: {}
  /federation/token/authorize: {app: staff}
  /federation/credentials/authorize: {agency: ops-admin}

# What a refused user's terminal gets at once, with on_refusal=return.
returned_refusal: {error: access_denied, state: s, reason: not_permitted, request_id: <text>}

webhooks:
  test: {id: <text>, secret: <text>, kind: test, subject: <text>, message: <text>, metadata: <text>|<null>}

admin:
  paths: [/healthz, /readyz, /metrics]
  # Each series and its labels.
  metrics:
    fedbridge_grants_total: [app, granted]
    fedbridge_refusals_total: [app, code, status]
    fedbridge_request_duration_seconds_bucket: [route, le]
    fedbridge_request_duration_seconds_count: [route]
    fedbridge_request_duration_seconds_sum: [route]
    fedbridge_store_errors_total: [store]
    fedbridge_certificate_end_timestamp_seconds: [app, key]
    fedbridge_provider_certificate_end_timestamp_seconds: [app, file, number]
    fedbridge_rotation_last_run_timestamp_seconds: []
    fedbridge_rotation_failed_secrets: []
    fedbridge_ready: []
    fedbridge_build_info: [version]
