AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: fedbridge signs your own users in to Huawei Cloud.

# See docs/guides/aws.md. No secret is a resource here: `fedbridge keys` creates them, so that no deployment can reset one
# and deleting the stack keeps them.

Parameters:
  # `fedbridge package` writes these to dist/parameters.yaml.
  PublicUrl:
    Type: String
    Default: ""
    Description: Where browsers reach fedbridge. Empty means the API's own address.
    AllowedPattern: ^(https://[a-z0-9.-]+/?)?$
    ConstraintDescription: must be https:// and a lower-case host name. This template serves no path or port.
  SecretPrefix:
    Type: String
    Default: fedbridge
    Description: Secrets are named {prefix}-{name}.
    AllowedPattern: ^[A-Za-z0-9_-]+$
    ConstraintDescription: must be letters, digits, hyphens and underscores.
  Architecture:
    Type: String
    Default: x86_64
    Description: What the zips were built for.
    AllowedValues: [x86_64, arm64]
  EnableSaml:
    Type: String
    Default: "true"
    Description: Whether the settings have an app.
    AllowedValues: ["true", "false"]
  EnableMeeting:
    Type: String
    Default: "false"
    Description: Whether the settings have [meeting].
    AllowedValues: ["true", "false"]
  EnableBroker:
    Type: String
    Default: "false"
    Description: Whether the settings have [broker].
    AllowedValues: ["true", "false"]
  EnableCustomers:
    Type: String
    Default: "false"
    Description: Whether an app has customers = true.
    AllowedValues: ["true", "false"]
  EnableDomainFile:
    Type: String
    Default: "false"
    Description: Whether a source has a domain_file.
    AllowedValues: ["true", "false"]
  EnableKms:
    Type: String
    Default: "false"
    Description: Whether the settings have [kms], or an app whose signer is kms.
    AllowedValues: ["true", "false"]
  TokenApps:
    Type: String
    Default: ""
    Description: The apps that have token_metadata, separated by commas.
    AllowedPattern: ^([a-z0-9_-]+(,[a-z0-9_-]+)*)?$
    ConstraintDescription: must be app names, separated by commas and no spaces.
  AlertKind:
    Type: String
    Default: sns
    Description: Where rotation alerts go. With webhook, the settings name a webhook or a chat robot.
    AllowedValues: [sns, webhook]

  # These are yours to choose.
  AlertEmail:
    Type: String
    Default: ""
    Description: An address to subscribe to the alert topic.
  CertificateArn:
    Type: String
    Default: ""
    Description: An ACM certificate in this region. It makes the host of PublicUrl a custom domain of the API.
  MemorySize:
    Type: Number
    Default: 128
    Description: Each function's memory in MB. Its share of a processor grows with this.
    MinValue: 128
    MaxValue: 10240
  RequestsPerSecond:
    Type: Number
    Default: 50
    Description: The rate and burst limit of each route.
    MinValue: 1
  LogRetentionDays:
    Type: Number
    Default: 90
    Description: How long logs, and so audit lines, are kept.
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731, 1096, 1827, 3653]
  ReserveRotation:
    Type: String
    Default: "false"
    Description: Hold rotate to one instance. A new account's concurrency quota is too low for this.
    AllowedValues: ["true", "false"]
  Restart:
    Type: String
    Default: "0"
    Description: Any new value restarts every function, which drops the keys that it has cached.
  OutboundSubnets:
    Type: String
    Default: ""
    Description: Subnets behind a NAT gateway, separated by commas. They give rotate, federation-url and customer a fixed address.
    AllowedPattern: ^(subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?$
    ConstraintDescription: must be subnet IDs, separated by commas and no spaces.
  OutboundSecurityGroup:
    Type: String
    Default: ""
    Description: A security group for OutboundSubnets that lets HTTPS out.
    AllowedPattern: ^(sg-[0-9a-f]+)?$
    ConstraintDescription: must be a security group's ID.

Rules:
  SubnetsNeedSecurityGroup:
    RuleCondition: !Not [!Equals [!Ref OutboundSubnets, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref OutboundSecurityGroup, ""]]
        AssertDescription: OutboundSubnets needs OutboundSecurityGroup.
  DomainNeedsPublicUrl:
    RuleCondition: !Not [!Equals [!Ref CertificateArn, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref PublicUrl, ""]]
        AssertDescription: CertificateArn needs PublicUrl, whose host is the custom domain.

Conditions:
  SamlOn: !Equals [!Ref EnableSaml, "true"]
  MeetingOn: !Equals [!Ref EnableMeeting, "true"]
  BrokerOn: !Equals [!Ref EnableBroker, "true"]
  CustomersOn: !Equals [!Ref EnableCustomers, "true"]
  TokenOn: !Not [!Equals [!Ref TokenApps, ""]]
  KmsOn: !Equals [!Ref EnableKms, "true"]
  HasPages: !Or [!Equals [!Ref EnableSaml, "true"], !Equals [!Ref EnableBroker, "true"]]
  HasDomainFile: !And [!Condition HasPages, !Equals [!Ref EnableDomainFile, "true"]]
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]
  HasDomain: !Not [!Equals [!Ref CertificateArn, ""]]
  HasAlertEmail: !Not [!Equals [!Ref AlertEmail, ""]]
  AlertsToSns: !Equals [!Ref AlertKind, sns]
  RotationIsReserved: !Equals [!Ref ReserveRotation, "true"]
  HasSubnets: !And [!Not [!Equals [!Ref OutboundSubnets, ""]], !Not [!Equals [!Ref OutboundSecurityGroup, ""]]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    MemorySize: !Ref MemorySize
    Timeout: 10
    Environment:
      Variables:
        FEDBRIDGE_PUBLIC_URL: !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]
        FEDBRIDGE_SECRETS__STORE: aws
        FEDBRIDGE_SECRETS__PREFIX: !Ref SecretPrefix
        FEDBRIDGE_SECRETS__REGION: !Ref AWS::Region
        FEDBRIDGE_REPLAY__STORE: dynamodb
        FEDBRIDGE_REPLAY__TABLE: !Ref ReplayTable
        FEDBRIDGE_REPLAY__REGION: !Ref AWS::Region
        FEDBRIDGE_ALERTS__KIND: !If [AlertsToSns, sns, !Ref AWS::NoValue]
        FEDBRIDGE_ALERTS__TOPIC: !If [AlertsToSns, !Ref AlertTopic, !Ref AWS::NoValue]
        # No function reads this. A change to it makes Lambda start new instances.
        RESTART: !Ref Restart

Resources:
  # The API stands apart from its routes. One that SAM generated would refer to the functions, and the functions need
  # its address: a dependency cycle.
  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP
      DisableExecuteApiEndpoint: !If [HasDomain, true, false]

  Stage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RequestsPerSecond
        ThrottlingBurstLimit: !Ref RequestsPerSecond
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # Nothing that the caller wrote: a query can hold a token, and the gateway does not escape a path.
        Format: >-
          {"time":"$context.requestTime","request":"$context.requestId","address":"$context.identity.sourceIp",
          "route":"$context.routeKey","status":"$context.status","ms":"$context.responseLatency"}

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/vendedlogs/${AWS::StackName}-access
      RetentionInDays: !Ref LogRetentionDays

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Properties:
      # The added slashes keep the index in range when PublicUrl is empty.
      DomainName: !Select [2, !Split [/, !Sub "${PublicUrl}//"]]
      DomainNameConfigurations:
        - CertificateArn: !Ref CertificateArn
          EndpointType: REGIONAL
          SecurityPolicy: TLS_1_2

  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties:
      ApiId: !Ref Api
      DomainName: !Ref Domain
      Stage: !Ref Stage

  # Any function can show the page at the root. It goes to one that browsers visit anyway.
  GetRoot:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasPages
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /
      Target: !If
        - SamlOn
        - !Sub integrations/${SamlLoginIntegration}
        - !Sub integrations/${FederationUrlIntegration}

  # The file that proves the domain to WeCom.
  GetDomainFile:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasDomainFile
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /{file}
      Target: !If
        - SamlOn
        - !Sub integrations/${SamlLoginIntegration}
        - !Sub integrations/${FederationUrlIntegration}

  ReplayTable:
    Type: AWS::DynamoDB::Table
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: id, AttributeType: S}]
      KeySchema: [{AttributeName: id, KeyType: HASH}]
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}

  AlertTopic:
    Type: AWS::SNS::Topic

  AlertSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlertEmail
    Properties:
      TopicArn: !Ref AlertTopic
      Protocol: email
      Endpoint: !Ref AlertEmail

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: fedbridge answered with a 5xx. The function's log has the cause.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlertTopic]
      OKActions: [!Ref AlertTopic]

  # The API's own metrics count a 429 with every other 4xx.
  ThrottledFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref AccessLogs
      FilterPattern: '{ $.status = "429" }'
      MetricTransformations:
        - {MetricNamespace: fedbridge, MetricName: !Sub "${AWS::StackName}-throttled", MetricValue: "1"}

  ThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: fedbridge refused requests with a 429. The access log has the callers' addresses.
      Namespace: fedbridge
      MetricName: !Sub ${AWS::StackName}-throttled
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlertTopic]
      OKActions: [!Ref AlertTopic]

  # Lambda joins a subnet with the function's role. The condition keeps these rights from the function's own code.
  NetworkPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasSubnets
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - ec2:AssignPrivateIpAddresses
              - ec2:CreateNetworkInterface
              - ec2:DeleteNetworkInterface
              - ec2:DescribeNetworkInterfaces
              - ec2:DescribeSubnets
              - ec2:UnassignPrivateIpAddresses
            Resource: "*"
            Condition: {"Null": {"lambda:SourceFunctionArn": "true"}}

  # A log group has no condition, so that turning a flow off keeps its audit lines.
  #
  # Secrets are read only at their current stage, since an older version may hold a revoked key.
  # In the roles below, ?????? stands for the six characters that Secrets Manager adds to a name in its ARN.
  # A * there would also match longer names, such as those of another deployment.

  # ---- saml-login ----

  SamlLoginFunction:
    Type: AWS::Serverless::Function
    Condition: SamlOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-saml-login
      CodeUri: dist/saml-login.zip
      Role: !GetAtt SamlLoginRole.Arn

  SamlLoginLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-saml-login
      RetentionInDays: !Ref LogRetentionDays

  SamlLoginRole:
    Type: AWS::IAM::Role
    Condition: SamlOn
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: saml-login
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt SamlLoginLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-ticket-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-webhook-??????

  SamlLoginPermission:
    Type: AWS::Lambda::Permission
    Condition: SamlOn
    Properties:
      FunctionName: !Ref SamlLoginFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  SamlLoginIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt SamlLoginFunction.Arn
      PayloadFormatVersion: "2.0"

  GetSamlLogin:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /saml/{app}/login
      Target: !Sub integrations/${SamlLoginIntegration}

  PostSamlLogin:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /saml/{app}/login
      Target: !Sub integrations/${SamlLoginIntegration}

  GetSamlStart:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /saml/{app}/start
      Target: !Sub integrations/${SamlLoginIntegration}

  GetSamlLogout:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /saml/{app}/logout
      Target: !Sub integrations/${SamlLoginIntegration}

  PostSamlLogout:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /saml/{app}/logout
      Target: !Sub integrations/${SamlLoginIntegration}

  PostSamlBind:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /saml/{app}/bind
      Target: !Sub integrations/${SamlLoginIntegration}

  # ---- acs-post ----

  AcsPostFunction:
    Type: AWS::Serverless::Function
    Condition: SamlOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-acs-post
      CodeUri: dist/acs-post.zip
      Role: !GetAtt AcsPostRole.Arn

  AcsPostLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-acs-post
      RetentionInDays: !Ref LogRetentionDays

  AcsPostRole:
    Type: AWS::IAM::Role
    Condition: SamlOn
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: acs-post
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt AcsPostLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-ticket-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-oidc-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-pairwise-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-saml-*-??????
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt ReplayTable.Arn
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:Sign"]
                  Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
                  Condition:
                    StringEquals:
                      aws:ResourceTag/fedbridge-prefix: !Ref SecretPrefix
                - !Ref AWS::NoValue

  AcsPostPermission:
    Type: AWS::Lambda::Permission
    Condition: SamlOn
    Properties:
      FunctionName: !Ref AcsPostFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  AcsPostIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt AcsPostFunction.Arn
      PayloadFormatVersion: "2.0"

  GetSamlPost:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /saml/post
      Target: !Sub integrations/${AcsPostIntegration}

  PostSamlPost:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /saml/post
      Target: !Sub integrations/${AcsPostIntegration}

  GetSamlMetadata:
    Type: AWS::ApiGatewayV2::Route
    Condition: SamlOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /saml/{app}/metadata
      Target: !Sub integrations/${AcsPostIntegration}

  # ---- meeting-signature ----

  MeetingSignatureFunction:
    Type: AWS::Serverless::Function
    Condition: MeetingOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-meeting-signature
      CodeUri: dist/meeting-signature.zip
      Role: !GetAtt MeetingSignatureRole.Arn

  MeetingSignatureLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-meeting-signature
      RetentionInDays: !Ref LogRetentionDays

  MeetingSignatureRole:
    Type: AWS::IAM::Role
    Condition: MeetingOn
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: meeting-signature
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt MeetingSignatureLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-meeting-??????

  MeetingSignaturePermission:
    Type: AWS::Lambda::Permission
    Condition: MeetingOn
    Properties:
      FunctionName: !Ref MeetingSignatureFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  MeetingSignatureIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: MeetingOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt MeetingSignatureFunction.Arn
      PayloadFormatVersion: "2.0"

  PostMeetingSignature:
    Type: AWS::ApiGatewayV2::Route
    Condition: MeetingOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /meeting/signature
      Target: !Sub integrations/${MeetingSignatureIntegration}

  OptionsMeetingSignature:
    Type: AWS::ApiGatewayV2::Route
    Condition: MeetingOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /meeting/signature
      Target: !Sub integrations/${MeetingSignatureIntegration}

  PostMeetingToken:
    Type: AWS::ApiGatewayV2::Route
    Condition: MeetingOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /meeting/token
      Target: !Sub integrations/${MeetingSignatureIntegration}

  OptionsMeetingToken:
    Type: AWS::ApiGatewayV2::Route
    Condition: MeetingOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /meeting/token
      Target: !Sub integrations/${MeetingSignatureIntegration}

  # ---- federation-url ----

  FederationUrlFunction:
    Type: AWS::Serverless::Function
    Condition: BrokerOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-federation-url
      CodeUri: dist/federation-url.zip
      Role: !GetAtt FederationUrlRole.Arn
      VpcConfig: !If
        - HasSubnets
        - {SubnetIds: !Split [",", !Ref OutboundSubnets], SecurityGroupIds: [!Ref OutboundSecurityGroup]}
        - !Ref AWS::NoValue

  FederationUrlLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-federation-url
      RetentionInDays: !Ref LogRetentionDays

  FederationUrlRole:
    Type: AWS::IAM::Role
    Condition: BrokerOn
    Properties:
      ManagedPolicyArns: !If [HasSubnets, [!Ref NetworkPolicy], !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: federation-url
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt FederationUrlLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-grant-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-oidc-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-broker-??????
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt ReplayTable.Arn

  FederationUrlPermission:
    Type: AWS::Lambda::Permission
    Condition: BrokerOn
    Properties:
      FunctionName: !Ref FederationUrlFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  FederationUrlIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt FederationUrlFunction.Arn
      PayloadFormatVersion: "2.0"

  GetFederationLogin:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/login
      Target: !Sub integrations/${FederationUrlIntegration}

  GetFederationCallback:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/callback
      Target: !Sub integrations/${FederationUrlIntegration}

  PostFederationCallback:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/callback
      Target: !Sub integrations/${FederationUrlIntegration}

  GetFederationAgencies:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/agencies
      Target: !Sub integrations/${FederationUrlIntegration}

  OptionsFederationAgencies:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /federation/agencies
      Target: !Sub integrations/${FederationUrlIntegration}

  PostFederationUrl:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/url
      Target: !Sub integrations/${FederationUrlIntegration}

  OptionsFederationUrl:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /federation/url
      Target: !Sub integrations/${FederationUrlIntegration}

  GetFederationCredentialsAuthorize:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/credentials/authorize
      Target: !Sub integrations/${FederationUrlIntegration}

  PostFederationCredentialsRedeem:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/credentials/redeem
      Target: !Sub integrations/${FederationUrlIntegration}

  PostFederationTerminal:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/terminal
      Target: !Sub integrations/${FederationUrlIntegration}

  PostFederationCredentials:
    Type: AWS::ApiGatewayV2::Route
    Condition: BrokerOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/credentials
      Target: !Sub integrations/${FederationUrlIntegration}

  # ---- federation-token ----

  FederationTokenFunction:
    Type: AWS::Serverless::Function
    Condition: TokenOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-federation-token
      CodeUri: dist/federation-token.zip
      Role: !GetAtt FederationTokenRole.Arn

  FederationTokenLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-federation-token
      RetentionInDays: !Ref LogRetentionDays

  FederationTokenRole:
    Type: AWS::IAM::Role
    Condition: TokenOn
    Properties:
      Tags: [{Key: SecretPrefix, Value: !Ref SecretPrefix}]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: federation-token
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt FederationTokenLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-grant-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-oidc-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-*-??????
              # One ARN for each of TokenApps. Fn::Join takes only a literal between items, so the prefix comes from
              # this role's tag, and the condition pins the region and the account.
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Split
                  - ","
                  - !Sub
                    - arn:*:secretsmanager:*:*:secret:${SecretPrefix}-saml-${Apps}-??????
                    - Apps: !Join
                        - -??????,arn:*:secretsmanager:*:*:secret:${aws:PrincipalTag/SecretPrefix}-saml-
                        - !Split [",", !Ref TokenApps]
                Condition:
                  StringEquals:
                    secretsmanager:VersionStage: AWSCURRENT
                    aws:RequestedRegion: !Ref AWS::Region
                    aws:ResourceAccount: !Ref AWS::AccountId
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt ReplayTable.Arn
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:Sign"]
                  Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
                  Condition:
                    StringEquals:
                      aws:ResourceTag/fedbridge-prefix: !Ref SecretPrefix
                      aws:ResourceTag/fedbridge-app: !Split [",", !Ref TokenApps]
                - !Ref AWS::NoValue

  FederationTokenPermission:
    Type: AWS::Lambda::Permission
    Condition: TokenOn
    Properties:
      FunctionName: !Ref FederationTokenFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  FederationTokenIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt FederationTokenFunction.Arn
      PayloadFormatVersion: "2.0"

  PostFederationToken:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/token
      Target: !Sub integrations/${FederationTokenIntegration}

  OptionsFederationToken:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /federation/token
      Target: !Sub integrations/${FederationTokenIntegration}

  GetFederationTokenAuthorize:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/token/authorize
      Target: !Sub integrations/${FederationTokenIntegration}

  GetFederationTokenCallback:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /federation/token/callback
      Target: !Sub integrations/${FederationTokenIntegration}

  PostFederationTokenCallback:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/token/callback
      Target: !Sub integrations/${FederationTokenIntegration}

  PostFederationTokenRedeem:
    Type: AWS::ApiGatewayV2::Route
    Condition: TokenOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /federation/token/redeem
      Target: !Sub integrations/${FederationTokenIntegration}

  # ---- customer ----

  CustomerFunction:
    Type: AWS::Serverless::Function
    Condition: CustomersOn
    Properties:
      FunctionName: !Sub ${AWS::StackName}-customer
      CodeUri: dist/customer.zip
      Role: !GetAtt CustomerRole.Arn
      VpcConfig: !If
        - HasSubnets
        - {SubnetIds: !Split [",", !Ref OutboundSubnets], SecurityGroupIds: [!Ref OutboundSecurityGroup]}
        - !Ref AWS::NoValue

  CustomerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-customer
      RetentionInDays: !Ref LogRetentionDays

  CustomerRole:
    Type: AWS::IAM::Role
    Condition: CustomersOn
    Properties:
      ManagedPolicyArns: !If [HasSubnets, [!Ref NetworkPolicy], !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: customer
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt CustomerLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-partner-api-??????

  CustomerPermission:
    Type: AWS::Lambda::Permission
    Condition: CustomersOn
    Properties:
      FunctionName: !Ref CustomerFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  CustomerIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: CustomersOn
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt CustomerFunction.Arn
      PayloadFormatVersion: "2.0"

  GetCustomers:
    Type: AWS::ApiGatewayV2::Route
    Condition: CustomersOn
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /customers/{app}
      Target: !Sub integrations/${CustomerIntegration}

  PostCustomers:
    Type: AWS::ApiGatewayV2::Route
    Condition: CustomersOn
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /customers/{app}
      Target: !Sub integrations/${CustomerIntegration}

  OptionsCustomers:
    Type: AWS::ApiGatewayV2::Route
    Condition: CustomersOn
    Properties:
      ApiId: !Ref Api
      RouteKey: OPTIONS /customers/{app}
      Target: !Sub integrations/${CustomerIntegration}

  # ---- rotate ----

  RotateFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub ${AWS::StackName}-rotate
      CodeUri: dist/rotate.zip
      Role: !GetAtt RotateRole.Arn
      VpcConfig: !If
        - HasSubnets
        - {SubnetIds: !Split [",", !Ref OutboundSubnets], SecurityGroupIds: [!Ref OutboundSecurityGroup]}
        - !Ref AWS::NoValue
      Timeout: 300
      ReservedConcurrentExecutions: !If [RotationIsReserved, 1, !Ref AWS::NoValue]
      # A run that dies between an upload to IAM and the switch of keys must not wait an hour. Steps are safe to repeat.
      EventInvokeConfig:
        MaximumRetryAttempts: 2

  RotateLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-rotate
      RetentionInDays: !Ref LogRetentionDays

  RotateRole:
    Type: AWS::IAM::Role
    Properties:
      ManagedPolicyArns: !If [HasSubnets, [!Ref NetworkPolicy], !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]
      Policies:
        - PolicyName: rotate
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt RotateLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Condition: {StringEquals: {"secretsmanager:VersionStage": AWSCURRENT}}
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-ticket-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-grant-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-pairwise-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-saml-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-oidc-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-webhook-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-meeting-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-broker-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-iam-admin-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-partner-api-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-alert-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-rotation-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-owner-??????
              # All but pairwise, which never changes, and owner, which only commands write.
              - Effect: Allow
                Action:
                  - secretsmanager:PutSecretValue
                  - secretsmanager:UpdateSecretVersionStage
                Resource:
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-ticket-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-grant-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-saml-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-handoff-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-oidc-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-login-*-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-webhook-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-meeting-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-broker-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-iam-admin-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-partner-api-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-alert-??????
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-rotation-??????
              # The record of the last run. Its ARN has no suffix until it exists, so the condition pins the name.
              - Effect: Allow
                Action: secretsmanager:CreateSecret
                Condition: {StringEquals: {"secretsmanager:Name": !Sub "${SecretPrefix}-rotation"}}
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${SecretPrefix}-rotation*
              - !If
                - AlertsToSns
                - {Effect: Allow, Action: "sns:Publish", Resource: !Ref AlertTopic}
                - !Ref AWS::NoValue
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:CreateKey"]
                  Resource: "*"
                  Condition:
                    StringEquals:
                      aws:RequestTag/fedbridge-prefix: !Ref SecretPrefix
                      aws:RequestedRegion: !Ref AWS::Region
                      kms:KeyUsage: SIGN_VERIFY
                - !Ref AWS::NoValue
              # Only for a key that is being made: every existing key's ID has a hyphen.
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:TagResource"]
                  NotResource: arn:*:kms:*:*:key/*-*
                  Condition:
                    StringEquals:
                      aws:RequestTag/fedbridge-prefix: !Ref SecretPrefix
                - !Ref AWS::NoValue
              # It signs a new key's certificate.
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:Sign", "kms:GetPublicKey", "kms:DescribeKey", "kms:ListResourceTags", "kms:ScheduleKeyDeletion"]
                  Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
                  Condition:
                    StringEquals:
                      aws:ResourceTag/fedbridge-prefix: !Ref SecretPrefix
                - !Ref AWS::NoValue
              - !If
                - KmsOn
                - Effect: Allow
                  Action: ["kms:ListKeys"]
                  Resource: "*"
                - !Ref AWS::NoValue

  RotateSchedule:
    Type: AWS::Events::Rule
    Properties:
      ScheduleExpression: cron(17 * * * ? *)
      Targets: [{Id: rotate, Arn: !GetAtt RotateFunction.Arn}]

  RotatePermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref RotateFunction
      Action: lambda:InvokeFunction
      Principal: events.amazonaws.com
      SourceArn: !GetAtt RotateSchedule.Arn

  RotateErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A fedbridge rotation step failed. Run `fedbridge keys status`.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref RotateFunction}]
      Statistic: Sum
      # Longer than the time between runs, so that a lasting failure is one alarm.
      Period: 300
      EvaluationPeriods: 15
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlertTopic]
      OKActions: [!Ref AlertTopic]

  RotateSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The fedbridge rotation has not run for 5 hours, or has yet to run for the first time.
      Namespace: AWS/Lambda
      MetricName: Invocations
      Dimensions: [{Name: FunctionName, Value: !Ref RotateFunction}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 5
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlertTopic]
      OKActions: [!Ref AlertTopic]

Outputs:
  PublicUrl:
    Description: Write this into fedbridge.toml as public_url.
    Value: !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]
  MetadataUrl:
    Condition: SamlOn
    Description: The file to upload to Huawei, for each app.
    Value: !Sub
      - https://${Host}/saml/{app}/metadata
      - Host: !Select [2, !Split [/, !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]]]
  BindNotificationUrl:
    Condition: SamlOn
    Description: The notification URL to give Partner Center.
    Value: !Sub
      - https://${Host}/saml/{app}/bind
      - Host: !Select [2, !Split [/, !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]]]
  SignInUrl:
    Condition: SamlOn
    Description: The link for your site.
    Value: !Sub
      - https://${Host}/saml/{app}/start
      - Host: !Select [2, !Split [/, !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]]]
  DomainTarget:
    Condition: HasDomain
    Description: Point the custom domain at this name, with a CNAME or an alias record.
    Value: !GetAtt Domain.RegionalDomainName
  AlertTopic:
    Description: Alarms and rotation alerts are published here.
    Value: !Ref AlertTopic
  RotateFunction:
    Description: The name of the function that rotates keys.
    Value: !Ref RotateFunction
  AccessLog:
    Description: The log group with a line for each request.
    Value: !Ref AccessLogs
