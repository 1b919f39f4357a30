# Each profile in profiles/: the query with which it signs in, and the seconds that its keys were asked for.
saved:
  staff: {route: /federation/token/authorize, query: {app: staff}, seconds: 3600}
  ops: {route: /federation/credentials/authorize, query: {agency: ops-admin}, seconds: 3600}
  prod: {route: /federation/credentials/authorize, query: {agency: ops-admin, account: prod}, seconds: 7200}

# What the files say, and a test replaces with its own.
url: http://127.0.0.1:20244
ca_file: /etc/ssl/certs/ca-certificates.crt

# Where profiles are kept, by the variable that names the folder above.
folders: {HOME: .config/fedbridge, XDG_CONFIG_HOME: fedbridge, APPDATA: fedbridge}

delivered:
  variables:
    {HUAWEICLOUD_SDK_AK: access, HUAWEICLOUD_SDK_SK: secret, HUAWEICLOUD_SDK_SECURITY_TOKEN: securitytoken,
     HW_ACCESS_KEY: access, HW_SECRET_KEY: secret, HW_SECURITY_TOKEN: securitytoken, FEDBRIDGE_EXPIRES_AT: expires_at}
  koocli: {--cli-access-key: access, --cli-secret-key: secret, --cli-security-token: securitytoken}
