# Who gets what under these settings. A try is a way in, what the token says beside alice's usual claims, and the
# outcome: `granted`, or the code of the refusal. Alice is in staff, ops-admin and billing-viewer.
rules:
  no optional setting:
    settings: {}
    tries:
      - [start wiki, {}, granted]
      - [start wiki, {groups: [Staff]}, not_permitted]
      - [start wiki, {groups: staff}, granted]
      - [start wiki, {groups: {staff: {}}}, granted]
      - [start staff, {groups: []}, not_permitted]
      - [ask partner, {groups: null}, granted]
      - [token staff, {groups: [ops-admin]}, not_permitted]
      - [terminal staff, {groups: [ops-admin]}, not_permitted]
      - [meeting, {groups: []}, granted]
      - [link ops-admin, {groups: [ops-admin]}, granted]
      - [link ops-admin, {groups: [staff]}, agency_not_permitted]
      - [console ops-admin, {groups: [ops-admin]}, granted]
      - [link ops-admin prod, {}, agency_not_permitted]
      - [keys ops-admin, {}, not_found]
      - [customer partner, {}, not_found]
  listed agencies and accounts:
    settings:
      broker:
        credentials: true
        agencies: {ops-admin: [sre]}
        accounts: {prod: {account_id: eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee, agencies: {ops-admin: [oncall]}}}
    tries:
      - [link ops-admin, {groups: [sre]}, granted]
      - [link ops-admin, {groups: [ops-admin, oncall]}, agency_not_permitted]
      - [link billing-viewer, {groups: [sre, billing-viewer]}, agency_not_permitted]
      - [link ops-admin prod, {groups: [oncall]}, granted]
      - [link ops-admin prod, {groups: [sre]}, agency_not_permitted]
      - [console ops-admin prod, {groups: [oncall]}, granted]
      - [console ops-admin prod, {groups: [sre]}, agency_not_permitted]
      - [keys ops-admin prod, {groups: [oncall]}, granted]
      - [keys ops-admin prod, {groups: [sre]}, agency_not_permitted]
  a second factor on every way in:
    settings:
      apps:
        wiki: {require_acr: [mfa, hwk]}
        staff: {require_acr: [mfa]}
        partner: {require_acr: [mfa], customers: true}
      meeting: {require_acr: [mfa]}
      broker: {require_acr: [mfa], credentials: true}
    tries:
      - [start wiki, {acr: hwk}, granted]
      - [start wiki, {acr: pwd}, not_permitted]
      - [ask wiki, {}, "saml:NoAuthnContext"]
      - [start open, {}, granted]
      - [token staff, {acr: mfa}, granted]
      - [token staff, {}, not_permitted]
      - [terminal staff, {acr: mfa}, granted]
      - [terminal staff, {}, not_permitted]
      - [meeting, {acr: mfa}, granted]
      - [meeting, {}, not_permitted]
      - [link ops-admin, {acr: mfa}, granted]
      - [link ops-admin, {}, not_permitted]
      - [console ops-admin, {}, not_permitted]
      - [keys ops-admin, {acr: mfa}, granted]
      - [keys ops-admin, {}, not_permitted]
      - [customer partner, {acr: mfa}, granted]
      - [customer partner, {}, not_permitted]
  a second factor in a list claim:
    settings: {login: {claims: {acr: amr}}, apps: {wiki: {require_acr: [mfa]}}}
    tries:
      - [start wiki, {amr: [pwd, mfa]}, granted]
      - [start wiki, {amr: [pwd], acr: mfa}, not_permitted]
  no start:
    settings: {apps: {wiki: {start: false}}}
    tries:
      - [start wiki, {}, not_found]
      - [ask wiki, {}, granted]
  customers follow the app's groups:
    settings: {apps: {partner: {customers: true, groups: [buyers]}}}
    tries:
      - [customer partner, {groups: [buyers]}, granted]
      - [customer partner, {}, not_permitted]
      - [customer partner, {groups: [buyers], scope: console}, insufficient_scope]
      - [customer staff, {}, unknown_app]
  bearer tokens have the login's claims:
    settings: {login: {claims: {groups: realm.roles}}}
    tries:
      - [start wiki, {realm: {roles: [staff]}}, granted]
      - [start wiki, {}, not_permitted]
      - [token staff, {realm: {roles: [staff]}}, granted]
      - [token staff, {}, not_permitted]
  bearer tokens with their own claims and scopes:
    settings: {bearer: {claims: {groups: roles}, scopes: {customer: shop}}, apps: {partner: {customers: true}}}
    tries:
      - [start wiki, {}, granted]
      - [token staff, {roles: [staff]}, granted]
      - [token staff, {}, not_permitted]
      - [customer partner, {scope: shop}, granted]
      - [customer partner, {}, insufficient_scope]
