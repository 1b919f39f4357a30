# What Terraform's state held after an apply with these variables: each resource, and the keys of its instances.
deployments:
  redis:
    variables:
      enable_meeting: true
      enable_broker: true
      enable_customers: true
      enable_kms: true
      token_apps: [staff]
      alert_email: ops@example.com
      certificate_id: cert-1
    instances:
      huaweicloud_apig_api.route: [GET /, 'GET /customers/{app}', GET /federation/agencies, GET /federation/callback,
        GET /federation/credentials/authorize, GET /federation/login, GET /federation/token/authorize, GET /federation/token/callback,
        GET /saml/post, 'GET /saml/{app}/login', 'GET /saml/{app}/logout', 'GET /saml/{app}/metadata', 'GET /saml/{app}/start',
        'OPTIONS /customers/{app}', OPTIONS /federation/agencies, OPTIONS /federation/token, OPTIONS /federation/url,
        OPTIONS /meeting/signature, OPTIONS /meeting/token, 'POST /customers/{app}', POST /federation/callback, POST /federation/credentials/redeem,
        POST /federation/token, POST /federation/token/callback, POST /federation/token/redeem, POST /federation/url,
        POST /meeting/signature, POST /meeting/token, POST /saml/post, 'POST /saml/{app}/bind', 'POST /saml/{app}/login',
        'POST /saml/{app}/logout']
      huaweicloud_apig_api_publishment.route: [GET /, 'GET /customers/{app}', GET /federation/agencies, GET /federation/callback,
        GET /federation/credentials/authorize, GET /federation/login, GET /federation/token/authorize, GET /federation/token/callback,
        GET /saml/post, 'GET /saml/{app}/login', 'GET /saml/{app}/logout', 'GET /saml/{app}/metadata', 'GET /saml/{app}/start',
        'OPTIONS /customers/{app}', OPTIONS /federation/agencies, OPTIONS /federation/token, OPTIONS /federation/url,
        OPTIONS /meeting/signature, OPTIONS /meeting/token, 'POST /customers/{app}', POST /federation/callback, POST /federation/credentials/redeem,
        POST /federation/token, POST /federation/token/callback, POST /federation/token/redeem, POST /federation/url,
        POST /meeting/signature, POST /meeting/token, POST /saml/post, 'POST /saml/{app}/bind', 'POST /saml/{app}/login',
        'POST /saml/{app}/logout']
      huaweicloud_apig_certificate_batch_domains_associate.this: [0]
      huaweicloud_apig_group.this: [null]
      huaweicloud_apig_instance.this: [0]
      huaweicloud_apig_throttling_policy.this: [null]
      huaweicloud_apig_throttling_policy_associate.this: [0]
      huaweicloud_ces_alarmrule.this: [api-errors, rotate-errors, rotate-silent]
      huaweicloud_dcs_instance.replay: [0]
      huaweicloud_fgs_function.this: [acs-post, customer, federation-token, federation-url, meeting-signature, rotate,
        saml-login]
      huaweicloud_fgs_function_trigger.hourly: [null]
      huaweicloud_identity_agency.function: [acs-post, customer, federation-token, federation-url, meeting-signature,
        rotate, saml-login]
      huaweicloud_identity_agency.network: [0]
      huaweicloud_identity_role.function: [acs-post, customer, federation-token, federation-url, meeting-signature, rotate,
        saml-login]
      huaweicloud_identity_role.network: [0]
      huaweicloud_lts_group.this: [null]
      huaweicloud_lts_keywords_alarm_rule.rotate_silent: [null]
      huaweicloud_lts_stream.function: [acs-post, customer, federation-token, federation-url, meeting-signature, rotate,
        saml-login]
      huaweicloud_nat_gateway.this: [0]
      huaweicloud_nat_snat_rule.functions: [0]
      huaweicloud_networking_secgroup.gateway: [0]
      huaweicloud_networking_secgroup_rule.https: [0]
      huaweicloud_smn_subscription.email: [0]
      huaweicloud_smn_topic.alerts: [null]
      terraform_data.subnet: [acs-post, customer, federation-token, federation-url, meeting-signature, rotate, saml-login]
      huaweicloud_vpc.this: [0]
      huaweicloud_vpc_eip.nat: [0]
      huaweicloud_vpc_subnet.this: [functions, gateway]
  obs:
    variables:
      replay_store: obs
      replay_bucket: marks
      fixed_address: [rotate]
    instances:
      huaweicloud_apig_api.route: [GET /, GET /saml/post, 'GET /saml/{app}/login', 'GET /saml/{app}/logout', 'GET /saml/{app}/metadata',
        'GET /saml/{app}/start', POST /saml/post, 'POST /saml/{app}/bind', 'POST /saml/{app}/login', 'POST /saml/{app}/logout']
      huaweicloud_apig_api_publishment.route: [GET /, GET /saml/post, 'GET /saml/{app}/login', 'GET /saml/{app}/logout',
        'GET /saml/{app}/metadata', 'GET /saml/{app}/start', POST /saml/post, 'POST /saml/{app}/bind', 'POST /saml/{app}/login',
        'POST /saml/{app}/logout']
      huaweicloud_apig_group.this: [null]
      huaweicloud_apig_instance.this: [0]
      huaweicloud_apig_throttling_policy.this: [null]
      huaweicloud_apig_throttling_policy_associate.this: [0]
      terraform_data.bucket_was_free: [0]
      huaweicloud_ces_alarmrule.this: [api-errors, rotate-errors, rotate-silent]
      huaweicloud_fgs_function.this: [acs-post, rotate, saml-login]
      huaweicloud_fgs_function_trigger.hourly: [null]
      huaweicloud_identity_agency.function: [acs-post, rotate, saml-login]
      huaweicloud_identity_agency.network: [0]
      huaweicloud_identity_role.function: [acs-post, rotate, saml-login]
      huaweicloud_identity_role.network: [0]
      huaweicloud_identity_role.replay: [0]
      huaweicloud_lts_group.this: [null]
      huaweicloud_lts_keywords_alarm_rule.rotate_silent: [null]
      huaweicloud_lts_stream.function: [acs-post, customer, federation-token, federation-url, meeting-signature, rotate,
        saml-login]
      huaweicloud_nat_gateway.this: [0]
      huaweicloud_nat_snat_rule.functions: [0]
      huaweicloud_networking_secgroup.gateway: [0]
      huaweicloud_networking_secgroup_rule.https: [0]
      huaweicloud_obs_bucket.replay: [0]
      huaweicloud_smn_topic.alerts: [null]
      terraform_data.subnet: [acs-post, rotate, saml-login]
      huaweicloud_vpc.this: [0]
      huaweicloud_vpc_eip.nat: [0]
      huaweicloud_vpc_subnet.this: [functions, gateway]

# terraform/ holds files that `deploy` left in its folder: its manifest, the variables that it kept, and this file of
# the module.
module_file: versions.tf
