# iam/ holds what `iam apply --yes --adopt` did: its settings, its calls that wrote, and the rings beside them.
mark: Managed by fedbridge (acme)

# For each marked object: a text of the call that marked it, and what makes `iam apply` need to own it.
owned:
  a group:
    marked_by: '"name": "staff"'
    settings: {iam: {groups: {staff: [Tenant Guest, ECS FullAccess]}}}
  an agency:
    marked_by: '"name": "operator"'
    settings: {iam: {agencies: {operator: [Tenant Guest, ECS FullAccess]}}}
  an adopted agency:
    marked_by: Made by Ann
    settings: {iam: {agencies: {auditor: [Tenant Guest, ECS FullAccess]}}}
  the broker's policy:
    marked_by: '"display_name": "acme-broker-1"'
    settings: {iam: {agencies: {another: [Tenant Guest]}}}
  the broker's group:
    marked_by: '"acme-broker"}'
    settings: {broker: {agencies: {operator: [staff], another: [staff]}}}
  the broker's user:
    marked_by: '"access_mode"'
    lost_ring: acme-broker.json
  the broker's access key:
    marked_by: '"credential"'
    lost_ring: acme-broker.json
  an identity provider:
    marked_by: '"identity_provider"'
    settings: {apps: {staff: {released_groups: [staff, sre]}}}
    # A mapping has no description, and is known by its name.
    rewrites: /v3/OS-FEDERATION/mappings/acme_saml_sso
