# Command lines that must parse. A word with bars stands for each of its choices.
lines:
  init:
    - --profile|--flow huawei-partner|huawei-iam|generic|broker|meeting
    - --keys --certificate cert-1 --alert-email ops@example.com --name Example --app-id a --agencies ops=sre,bill=fin
    - --acs-url https://a.example/acs --sp-entity-id urn:a --sign-in password|mfa|other
  try: [partner --port 8400 --localhost --no-browser --timeout-seconds 5 --json]
  deploy: [--dry-run --bin-dir b --arch x86_64|arm64, --yes|-y --force]
  check: [--test-alert --run-rotate --rotate-function sso-rotate]
  keys set: [partner-api --no-verify, handoff --literal]
  keys import: [partner --key k.p12 --password-file p.txt]
  metadata: [partner --format xml|pem|values]
  serve: [--rotate --listen 8080 --admin-listen 8081|127.0.0.1:8081]
  credentials:
    - --url https://a.example --agency ops --account prod --port 1024|65535 --format fish
    - --profile p --refresh --no-keyring --koocli
    - --profile p --forget
  iam plan: [--adopt]
  iam apply: [--yes|-y --adopt]
  customers create: [--sub 7 --account-name a-name --domain-area SG --app a --bp-id b --json --yes|-y]
  customers show: [--sub 7 --account-id 5f0c7a1e9b3d4c62a8e07d15b9c3f246 --app a --bp-id b --json]
  customers list: [--app a --bp-id b --json]
  simulator: [--port 9001]

# Defaults that a test cannot use, and reads in the help.
defaults:
  try: "8765"
  simulator: "9000"

# Run beside working settings, which keep their keys in files, and with no credentials for Huawei.
exit_statuses:
  metadata partner --format pem: 0
  metadata partner --format values: 0
  check --run-rotate: 1
  deploy --dry-run: 1
  iam plan: 1
  customers create --sub 7: 1
  try --no-browser --port 0 --timeout-seconds 0: 1
  credentials --profile absent --forget: 1
  iam: 2
  customers create: 2
  customers show: 2
  deploy --force: 2
  credentials --refresh: 2
  credentials --profile ../p: 2

json:
  try:
    ok: <flag>
    checks: &checks [{name: <text>, status: <text>, detail: <text>, "cure?": <text>}]
    claims: &fields [{name: <text>, value: <text>}]
    attributes: *fields
    assertion: <text>|<null>
  inspect a token: {ok: <flag>, message: JWT, checks: *checks, fields: *fields}
  customers:
    create: {account_id: <text>, account_name: <text>, created: <flag>}
    show: &customer {account_id: <text>, account_name: <text>, sub: <text>}
    list: [*customer]

# What wrote each settings/init-*.toml, after `init --yes`.
init:
  init-local-partner:
    --login-url https://shop.example.com/sso --metadata huawei-sp.xml --bp-id 0a1b2c --account-type ZXT --name Example
  init-local-generic:
    --flow generic --login-url https://shop.example.com/sso --groups staff --acs-url https://wiki.example/acs
    --sp-entity-id https://wiki.example/sp --sign-in mfa
  init-local-meeting:
    --profile meeting --login-url https://shop.example.com/sso --app-id 3c9e1f7a5b2d48e6 --groups staff
  init-aws-partner:
    --cloud aws --region ap-southeast-1 --public-url https://sso.example.com --login-url https://shop.example.com/sso
    --metadata huawei-sp.xml --alert-email ops@example.com --certificate
    arn:aws:acm:ap-southeast-1:123456789012:certificate/5f0c7a1e-9b3d-4c62-a8e0-7d15b9c3f246
  init-aws-broker:
    --cloud aws --profile broker --oidc-issuer https://login.example.com --client-id fedbridge --account-id
    5f0c7a1e9b3d4c62a8e07d15b9c3f246 --agencies ops-admin=sre,billing-viewer=finance
  init-functiongraph-iam:
    --cloud functiongraph --region cn-north-4 --project-id 7b1d3e5f9a2c46e8b0d7c1a3f5e9b264 --public-url
    https://sso.example.com --profile huawei-iam --oidc-issuer https://login.example.com --client-id fedbridge
    --account-id 5f0c7a1e9b3d4c62a8e07d15b9c3f246 --groups staff --metadata huawei-sp.xml --token-metadata
    iam-sp.xml --certificate cert-1
