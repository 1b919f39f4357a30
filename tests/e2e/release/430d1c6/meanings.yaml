# What /saml/wiki/start sends under these settings, for a token with these claims.
generic_apps:
  without metadata:
    settings: {apps: {wiki: {metadata: null, acs_url: "https://wiki.example/other", sp_entity_id: "urn:wiki"}}}
    sent:
      {to: "https://wiki.example/other", audience: "urn:wiki", relay_state: null, session_seconds: null,
       name_id_format: "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"}
  with its own audience, session and name:
    settings:
      apps:
        wiki: {audience: "urn:other", session_seconds: 3600, relay_state: /home, name_id: persistent, name_id_claim: oid}
    claims: {oid: o-1}
    sent: {audience: "urn:other", session_seconds: 3600, relay_state: /home, name_id: o-1}
  with mapped values:
    settings:
      apps: {wiki: {attributes: {role: {claim: groups, values: {staff: role/user}}, mail: email}}}
    claims: {email: a@example.com}
    sent: {attributes: {role: [role/user], mail: [a@example.com]}}
  an address that is marked as unverified:
    settings: {apps: {wiki: {attributes: {mail: email}}}}
    claims: {email: a@example.com, email_verified: false}
    sent: {attributes: {}}
  an address without a flag, where one is needed:
    settings: {login: {trust_email: verified}, apps: {wiki: {attributes: {mail: email}}}}
    claims: {email: a@example.com}
    sent: {attributes: {}}

# Huawei stores these. They are for the account type ZXT.
account_names:
  alice: c4f185f1d0c0cba8fad2ec303398620e
  Alice: cf206a35a943175659c4a5e21e0dd6d4
  "10042": cb4c953ab757812d6fe5bb4d52348576
  张三: cac7a2822a6a334a103a4ba6f60cd409

# Words of the commands that `deploy` runs for a file of settings/. Other words would make a second deployment.
deployed:
  init-aws-partner: [--stack-name fedbridge, --region ap-southeast-1]
  init-functiongraph-iam: [-chdir=terraform, -var=region=cn-north-4]
  every-key-aws: [--stack-name acme-sso]
  every-key-huawei: [-chdir=state, -var=name=acme-sso]
