sam_parameters:
  EnableCustomers: {type: String, default: 'false', accepts: ['true', 'false']}
  EnableKms: {type: String, default: 'false', accepts: ['true', 'false']}
  MemorySize: {type: Number, default: 128, accepts: [128, 10240]}
  Restart: {type: String, default: '0', accepts: ['1767225600', again]}
  OutboundSubnets: {type: String, default: '', accepts: ['', subnet-0a1b, 'subnet-0a1b,subnet-2c3d']}
  OutboundSecurityGroup: {type: String, default: '', accepts: ['', sg-0a1b]}

sam_outputs:
  RotateFunction: null
  AccessLog: null

# Under another logical ID, CloudFormation would delete these, and with them an address, logs, marks or subscribers.
sam_resources:
  AWS::ApiGatewayV2::Api: [Api]
  AWS::ApiGatewayV2::DomainName: [Domain]
  AWS::DynamoDB::Table: [ReplayTable]
  AWS::SNS::Topic: [AlertTopic]
  AWS::SNS::Subscription: [AlertSubscription]
  AWS::Logs::LogGroup:
    [AccessLogs, SamlLoginLogs, AcsPostLogs, MeetingSignatureLogs, FederationUrlLogs, FederationTokenLogs,
     CustomerLogs, RotateLogs]

# The tags of the keys that the release made in AWS's KMS. A right that needs another tag would not cover them.
kms_tags: [fedbridge-prefix, fedbridge-app, fedbridge-order]

terraform_variables:
  enable_customers: {type: bool, default: false}
  enable_kms: {type: bool, default: false}
  replay_store: {type: string, default: redis, accepts: [redis, obs]}
  replay_bucket: {type: string, default: null}
  redis_version: {type: string, default: '5.0'}
  redis_gb: {type: number, default: 0.125}
  fixed_address: {type: set(string), default: []}
  memory_mb:
    {type: number, default: 128, accepts: [128, 256, 512, 768, 1024, 1280, 1536, 1792, 2048, 2560, 3072, 3584, 4096]}
  restart: {type: string, default: '0'}
  kms_key_ids: {type: list(string), default: []}

terraform_outputs:
  certificate_id: null
  rotate_function: null
  outbound_address: null

zips: [saml-login, acs-post, meeting-signature, federation-url, federation-token, customer, rotate]

# The parameters that `package` wrote for a file of settings/.
packaged:
  init-aws-broker:
    sam: {EnableSaml: 'false', EnableBroker: 'true', EnableCustomers: 'false', EnableKms: 'false'}
    terraform: {enable_saml: false, enable_broker: true, enable_customers: false, enable_kms: false}
  init-functiongraph-iam:
    sam: {TokenApps: staff}
    terraform: {replay_store: obs, replay_bucket: fedbridge-replay-6b15bf3ece14, token_apps: [staff]}
  every-key-files:
    sam: {EnableCustomers: 'true', EnableKms: 'true'}
    terraform: {enable_customers: true, enable_kms: true}
