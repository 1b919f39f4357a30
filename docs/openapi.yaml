openapi: 3.1.0
info:
  title: fedbridge
  version: 0.3.0
  summary: Signs your users in to Huawei Cloud.
  description: >-
    `x-function` names the function that serves an operation. The routes of a flow that is off do not exist.
    In a request, null means absent. A later release may add fields to answers, and error codes.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers:
  - url: "{public_url}"
    variables:
      public_url: { default: "https://sso.partner.example" }

paths:
  /saml/{app}/start:
    parameters: [{ $ref: "#/components/parameters/app" }]
    get:
      operationId: samlStart
      x-function: saml-login
      summary: Start a sign-in
      parameters:
        - { $ref: "#/components/parameters/service" }
        - name: first_login
          in: query
          description: >-
            For huawei-partner, a customer with no linked Huawei account.
            Also 1 or 0, yes or no, and on or off, in any letter case.
          schema: { type: boolean, default: false }
        - { $ref: "#/components/parameters/prompt" }
        - { $ref: "#/components/parameters/source" }
      responses:
        "302":
          description: To Huawei's login link for huawei-partner, else to the site's sign-in
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /saml/{app}/login:
    parameters: [{ $ref: "#/components/parameters/app" }]
    get:
      operationId: samlLoginByRedirect
      x-function: saml-login
      summary: Take an AuthnRequest by the Redirect binding
      parameters:
        - { $ref: "#/components/parameters/SAMLRequest" }
        - { $ref: "#/components/parameters/RelayState" }
        - { $ref: "#/components/parameters/SigAlg" }
        - { $ref: "#/components/parameters/Signature" }
      responses:
        "302":
          description: To the site's sign-in, or to /saml/post if the request cannot be met
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }
    post:
      operationId: samlLoginByPost
      x-function: saml-login
      summary: Take an AuthnRequest by the POST binding
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/SamlForm" }
      responses:
        "303":
          description: To the site's sign-in, or to /saml/post if the request cannot be met
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /saml/{app}/logout:
    parameters: [{ $ref: "#/components/parameters/app" }]
    get:
      operationId: samlLogoutByRedirect
      x-function: saml-login
      summary: Take a signed LogoutRequest by the Redirect binding
      parameters:
        - { $ref: "#/components/parameters/SAMLRequest" }
        - { $ref: "#/components/parameters/RelayState" }
        - { $ref: "#/components/parameters/SigAlg" }
        - { $ref: "#/components/parameters/Signature" }
      responses:
        "302":
          description: To the site's sign-out, or to /saml/post if it has none
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }
    post:
      operationId: samlLogoutByPost
      x-function: saml-login
      summary: Take a signed LogoutRequest by the POST binding
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/SamlForm" }
      responses:
        "303":
          description: To the site's sign-out, or to /saml/post if it has none
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /saml/{app}/bind:
    parameters: [{ $ref: "#/components/parameters/app" }]
    post:
      operationId: samlBind
      x-function: saml-login
      summary: Take Huawei's bind notice, and forward it to bind_url
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/BindForm" }
      responses:
        "200":
          description: The result, for the customer
          content: { text/html: {} }
        default: { $ref: "#/components/responses/ErrorPage" }

  /saml/{app}/metadata:
    parameters: [{ $ref: "#/components/parameters/app" }]
    get:
      operationId: samlMetadata
      x-function: acs-post
      summary: The identity provider's metadata
      responses:
        "200":
          description: SAML 2.0 metadata, with the signing certificate first
          content: { application/samlmetadata+xml: {} }
        default: { $ref: "#/components/responses/ErrorPage" }

  /saml/post:
    get:
      operationId: samlAnswerByGet
      x-function: acs-post
      summary: Come back from the site
      parameters:
        - { $ref: "#/components/parameters/state" }
        - { $ref: "#/components/parameters/token" }
        - { $ref: "#/components/parameters/code" }
        - { $ref: "#/components/parameters/iss" }
        - { $ref: "#/components/parameters/error" }
      responses:
        "200":
          description: A form that posts the signed answer to the service provider
          content: { text/html: {} }
        "302":
          description: A LogoutResponse by the Redirect binding
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }
    post:
      operationId: samlAnswerByPost
      x-function: acs-post
      summary: Come back from the site
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/SiteAnswer" }
      responses:
        "200":
          description: A form that posts the signed answer to the service provider
          content: { text/html: {} }
        "303":
          description: A LogoutResponse by the Redirect binding
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /meeting/signature:
    post:
      operationId: meetingSignature
      x-function: meeting-signature
      summary: Sign for Meeting's client SDKs
      security: [{ bearer: [meeting] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/MeetingOrder" }
      responses:
        "200":
          description: The signature, and what it covers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MeetingSignature" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: meetingSignaturePreflight
      x-function: meeting-signature
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

  /meeting/token:
    post:
      operationId: meetingToken
      x-function: meeting-signature
      summary: Get a Meeting access token
      security: [{ bearer: [meeting] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/MeetingOrder" }
      responses:
        "200":
          description: The token
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MeetingToken" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: meetingTokenPreflight
      x-function: meeting-signature
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

  /federation/login:
    get:
      operationId: consoleLogin
      x-function: federation-url
      summary: Start a console sign-in through an agency
      parameters:
        - name: agency
          in: query
          description: Skips the choice of agency
          schema: { type: string, maxLength: 64 }
        - { $ref: "#/components/parameters/account" }
        - { $ref: "#/components/parameters/service" }
        - { $ref: "#/components/parameters/prompt" }
        - { $ref: "#/components/parameters/source" }
        - name: choose
          in: query
          description: Shows the portal even to a user with one choice
          schema: { type: string, enum: ["1", "true"] }
        - name: portal
          in: query
          description: The sealed user, in the address to which a browser is sent after it has signed in
          schema: { type: string }
        - name: retry
          in: query
          description: Present, and not false, when Huawei has rejected a link
          schema: { type: string }
      responses:
        "200":
          description: The portal; or with retry, a link to sign in again
          content: { text/html: {} }
        "302":
          description: To the site's sign-in
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /federation/callback:
    get:
      operationId: consoleCallbackByGet
      x-function: federation-url
      summary: Come back from the site
      parameters:
        - { $ref: "#/components/parameters/state" }
        - { $ref: "#/components/parameters/token" }
        - { $ref: "#/components/parameters/code" }
        - { $ref: "#/components/parameters/iss" }
        - { $ref: "#/components/parameters/error" }
      responses:
        "200":
          description: The portal, or a terminal's confirmation
          content: { text/html: {} }
        "302":
          description: To the console, to the portal, or to the site for a stronger sign-in
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }
    post:
      operationId: consoleCallbackByPost
      x-function: federation-url
      summary: Come back from the site, choose an agency, or confirm a terminal
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/SiteAnswer" }
      responses:
        "200":
          description: The portal, or a terminal's confirmation
          content: { text/html: {} }
        "303":
          description: To the console, to the portal, or to the site for a stronger sign-in
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /federation/agencies:
    get:
      operationId: agencies
      x-function: federation-url
      summary: List the user's agencies
      security: [{ bearer: [console] }]
      responses:
        "200":
          description: Their names
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Agencies" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: agenciesPreflight
      x-function: federation-url
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

  /federation/url:
    post:
      operationId: consoleLink
      x-function: federation-url
      summary: Make a console link
      security: [{ bearer: [console] }]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/ConsoleOrder" }
      responses:
        "200":
          description: The link, which is a credential
          content:
            application/json:
              schema: { $ref: "#/components/schemas/ConsoleLink" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: consoleLinkPreflight
      x-function: federation-url
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

  /federation/credentials/authorize:
    get:
      operationId: agencyAuthorize
      x-function: federation-url
      summary: Start a terminal sign-in under an agency. It needs broker.credentials.
      parameters:
        - name: agency
          in: query
          description: The agency whose keys are wanted. It or login is required.
          schema: { type: string, maxLength: 64 }
        - name: login
          in: query
          description: Without agency, asks for a login
          schema: { const: "1" }
        - { $ref: "#/components/parameters/until" }
        - { $ref: "#/components/parameters/ended" }
        - { $ref: "#/components/parameters/account" }
        - { $ref: "#/components/parameters/port" }
        - { $ref: "#/components/parameters/terminalState" }
        - { $ref: "#/components/parameters/prompt" }
        - { $ref: "#/components/parameters/source" }
        - { $ref: "#/components/parameters/on_refusal" }
        - { $ref: "#/components/parameters/code_challenge" }
        - { $ref: "#/components/parameters/code_challenge_method" }
      responses:
        "302":
          description: To the site's sign-in, and from there to /federation/callback
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /federation/credentials/redeem:
    post:
      operationId: agencyRedeem
      x-function: federation-url
      summary: Redeem a terminal's code for an agency's keys or a login, once and within 60 seconds
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/AgencyKeysOrder" }
      responses:
        "200":
          description: What the link asked for
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Keys"
                  - $ref: "#/components/schemas/Listing"
        default: { $ref: "#/components/responses/Error" }

  /federation/terminal:
    post:
      operationId: terminalLogin
      x-function: federation-url
      summary: Use a terminal's login. It needs broker.terminal_seconds.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/LoginOrder" }
      responses:
        "200":
          description: What want asked for
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Listing"
                  - $ref: "#/components/schemas/Keys"
                  - $ref: "#/components/schemas/ConsoleLink"
        default: { $ref: "#/components/responses/Error" }

  /federation/credentials:
    post:
      operationId: workloadKeys
      x-function: federation-url
      summary: Get an agency's keys for a CI job or a pod. It needs broker.credentials.
      security: [{ workload: [] }]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/WorkloadOrder" }
      responses:
        "200":
          description: Temporary keys
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Keys" }
        default: { $ref: "#/components/responses/Error" }

  /federation/token:
    post:
      operationId: token
      x-function: federation-token
      summary: Get an IAM token or temporary keys
      security: [{ bearer: [token] }]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/TokenOrder" }
      responses:
        "200":
          description: What kind asked for
          content:
            application/json:
              schema: { $ref: "#/components/schemas/TokenOrKeys" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: tokenPreflight
      x-function: federation-token
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

  /federation/token/authorize:
    get:
      operationId: terminalAuthorize
      x-function: federation-token
      summary: Start a terminal sign-in
      parameters:
        - name: app
          in: query
          required: true
          description: An app with token_metadata
          schema: { type: string }
        - { $ref: "#/components/parameters/until" }
        - { $ref: "#/components/parameters/ended" }
        - { $ref: "#/components/parameters/port" }
        - { $ref: "#/components/parameters/terminalState" }
        - { $ref: "#/components/parameters/prompt" }
        - { $ref: "#/components/parameters/source" }
        - { $ref: "#/components/parameters/on_refusal" }
        - { $ref: "#/components/parameters/code_challenge" }
        - { $ref: "#/components/parameters/code_challenge_method" }
      responses:
        "302":
          description: To the site's sign-in
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /federation/token/callback:
    get:
      operationId: terminalCallbackByGet
      x-function: federation-token
      summary: Come back from the site
      parameters:
        - { $ref: "#/components/parameters/state" }
        - { $ref: "#/components/parameters/token" }
        - { $ref: "#/components/parameters/code" }
        - { $ref: "#/components/parameters/iss" }
        - { $ref: "#/components/parameters/error" }
      responses:
        "200":
          description: Asks for a confirming click
          content: { text/html: {} }
        default: { $ref: "#/components/responses/ErrorPage" }
    post:
      operationId: terminalCallbackByPost
      x-function: federation-token
      summary: Come back from the site, or confirm
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: "#/components/schemas/SiteAnswer" }
      responses:
        "200":
          description: Asks for a confirming click
          content: { text/html: {} }
        "303":
          description: To the program's port on 127.0.0.1, with state, and code or error
          headers: { Location: { $ref: "#/components/headers/Location" } }
        default: { $ref: "#/components/responses/ErrorPage" }

  /federation/token/redeem:
    post:
      operationId: terminalRedeem
      x-function: federation-token
      summary: Redeem a terminal's code, once and within 60 seconds
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/RedeemOrder" }
      responses:
        "200":
          description: What kind asked for
          content:
            application/json:
              schema: { $ref: "#/components/schemas/TokenOrKeys" }
        default: { $ref: "#/components/responses/Error" }

  /customers/{app}:
    parameters: [{ $ref: "#/components/parameters/app" }]
    post:
      operationId: createCustomer
      x-function: customer
      summary: Create the user's Huawei Cloud account, or find the one that was created
      description: It has no body. The claims sub, account_name, domain_area and bp_id describe the account. It is safe to repeat.
      security: [{ bearer: [customer] }]
      responses:
        "200":
          description: The account
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Customer" }
        default: { $ref: "#/components/responses/Error" }
    get:
      operationId: customerLink
      x-function: customer
      summary: Ask whether Huawei links an account to the user
      security: [{ bearer: [customer] }]
      parameters:
        - name: account_id
          in: query
          required: true
          description: The Huawei Cloud account's ID, which is domain_id in a bind notice
          schema: { type: string, pattern: "^[A-Za-z0-9]{1,64}$" }
      responses:
        "200":
          description: The answer
          content:
            application/json:
              schema: { $ref: "#/components/schemas/CustomerLink" }
        default: { $ref: "#/components/responses/Error" }
    options:
      operationId: customerPreflight
      x-function: customer
      summary: CORS preflight
      responses:
        "204": { $ref: "#/components/responses/Preflight" }
        default: { $ref: "#/components/responses/Error" }

webhooks:
  bindNotice:
    post:
      operationId: bindNotice
      x-function: saml-login
      summary: A customer has linked a Huawei account
      description: Sent to bind_url, signed with the secret webhook. Confirm it with GET /customers/{app}.
      parameters:
        - { $ref: "#/components/parameters/FedbridgeId" }
        - { $ref: "#/components/parameters/FedbridgeTimestamp" }
        - { $ref: "#/components/parameters/FedbridgeSignature" }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/BindNotice" }
      responses:
        2XX: { description: Received }
  alert:
    post:
      operationId: alert
      x-function: rotate
      summary: A rotation step failed, or waits for a person
      description: Sent to alerts.url, signed with the secret alert.
      parameters:
        - { $ref: "#/components/parameters/FedbridgeId" }
        - { $ref: "#/components/parameters/FedbridgeTimestamp" }
        - { $ref: "#/components/parameters/FedbridgeSignature" }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Alert" }
      responses:
        2XX: { description: Received }

components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: From your site, with the operation's scope in the claim scope. See reference/routes.md.
    workload:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: From a source with kind = "workload", with public_url as its only audience

  parameters:
    until:
      name: until
      in: query
      description: >-
        When the program stops waiting, in Unix seconds on fedbridge's clock, which the answer's header fedbridge-time gives.
        After that the browser gets a page that says so.
      schema: { type: integer }
    ended:
      name: ended
      in: query
      description: >-
        In place of the other parameters, ok or an error's code, with request_id beside it.
        The answer is the last page, for the program to show the browser.
      schema: { type: string }
    source:
      name: source
      in: query
      description: >-
        The source of users to sign in at: login, or a name in [sources]. Without it the answer may be a page that asks,
        with status 200.
      schema: { type: string }
    prompt:
      name: prompt
      in: query
      description: Makes the site ask who the user is, even with a session
      schema: { type: string, enum: [login] }
    app:
      name: app
      in: path
      required: true
      description: The name in [apps.NAME]
      schema: { type: string, pattern: "^[a-z0-9_-]{1,32}$" }
    service:
      name: service
      in: query
      description: The page to land on. It is on a console host, or for a generic app on the service provider's site.
      schema: { type: string, format: uri }
    account:
      name: account
      in: query
      description: The name in [broker.accounts.NAME]. Without it, agency is in the broker's own account.
      schema: { type: string, maxLength: 64 }
    port:
      name: port
      in: query
      required: true
      description: Where the program listens on 127.0.0.1
      schema: { type: integer, minimum: 1024, maximum: 65535 }
    terminalState:
      name: state
      in: query
      required: true
      description: Returned to the program; up to 512 bytes
      schema: { type: string }
    on_refusal:
      name: on_refusal
      in: query
      description: With return, a refused user's browser goes to the program at once, with reason, request_id and any near names as near
      schema: { type: string, examples: [return] }
    code_challenge:
      name: code_challenge
      in: query
      required: true
      description: The SHA-256 of code_verifier, in base64url without padding
      schema: { type: string, pattern: "^[A-Za-z0-9_-]{43}$" }
    code_challenge_method:
      name: code_challenge_method
      in: query
      description: The only method
      schema: { const: S256 }
    SAMLRequest:
      name: SAMLRequest
      in: query
      required: true
      description: The request, deflated and in base64
      schema: { type: string }
    RelayState:
      name: RelayState
      in: query
      description: Returned unchanged; up to 2 KiB
      schema: { type: string }
    SigAlg:
      name: SigAlg
      in: query
      description: The URI of RSA with SHA-256, SHA-384 or SHA-512
      schema: { type: string }
    Signature:
      name: Signature
      in: query
      description: Over the query as sent, in base64
      schema: { type: string }
    state:
      name: state
      in: query
      required: true
      description: The ticket, unchanged
      schema: { type: string }
    token:
      name: token
      in: query
      description: The handoff's JWT
      schema: { type: string }
    code:
      name: code
      in: query
      description: OIDC's authorization code
      schema: { type: string }
    iss:
      name: iss
      in: query
      description: The OIDC provider's issuer, if it sends it
      schema: { type: string }
    error:
      name: error
      in: query
      description: In place of token or code; login_required or access_denied
      schema: { type: string }
    FedbridgeId:
      name: Fedbridge-Id
      in: header
      required: true
      description: The body's id, for dropping repeats
      schema: { type: string }
    FedbridgeTimestamp:
      name: Fedbridge-Timestamp
      in: header
      required: true
      description: Unix seconds
      schema: { type: string, pattern: "^[0-9]+$" }
    FedbridgeSignature:
      name: Fedbridge-Signature
      in: header
      required: true
      description: The hex HMAC-SHA256 of {id}.{timestamp}.{body}, under the secret's UTF-8 bytes
      schema: { type: string, pattern: "^v1=[0-9a-f]{64}$" }

  headers:
    Location:
      required: true
      schema: { type: string, format: uri }

  responses:
    Preflight:
      description: The origin is in cors.origins
      headers:
        Access-Control-Allow-Origin: { required: true, schema: { type: string } }
        Access-Control-Allow-Methods: { required: true, schema: { type: string } }
        Access-Control-Allow-Headers: { required: true, schema: { type: string } }
    Error:
      description: A refusal. reference/errors.md gives each code's status, cause and fix.
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    ErrorPage:
      description: A refusal, as a page. It is JSON if Accept has application/json and not text/html.
      content:
        text/html: {}
        application/json:
          schema: { $ref: "#/components/schemas/Error" }

  schemas:
    SamlForm:
      type: object
      required: [SAMLRequest]
      properties:
        SAMLRequest: { type: string, description: The request in base64 }
        RelayState: { type: string, description: Returned unchanged; up to 2 KiB }
    BindForm:
      type: object
      required: [bindRequest, SigAlg, Signature]
      properties:
        bindRequest: { type: string, description: JSON in base64 }
        SigAlg: { type: string }
        Signature: { type: string }
    SiteAnswer:
      type: object
      description: The sign-in's cookie must come with it. After a logout there is only state.
      required: [state]
      properties:
        state: { type: string, description: The ticket }
        token: { type: string, description: The handoff's JWT }
        code: { type: string, description: OIDC's authorization code }
        iss: { type: string, description: The OIDC provider's issuer }
        error: { type: string, examples: [login_required, access_denied] }
        agency: { type: string, description: From fedbridge's own page for choosing an agency }
        choice: { type: string, description: "From the same page, for another account, as account/agency" }
        cancel: { type: string, description: From fedbridge's own page for confirming a terminal }

    MeetingOrder:
      type: object
      additionalProperties: false
      properties:
        role: { enum: [user, corp_admin, provider_admin, null], default: user }
        userId: { type: [string, integer, "null"], description: Must equal the token's sub }
    MeetingSignature:
      type: object
      required: [appId, userId, signature, expireTime, nonce]
      properties:
        appId: { type: string }
        userId: { type: string, description: Empty for an administrator's role }
        corpId: { type: string, description: Only in provider mode; empty for provider_admin }
        signature: { type: string, pattern: "^[0-9a-f]{64}$" }
        expireTime: { type: integer, description: Unix seconds }
        nonce: { type: string, minLength: 32, maxLength: 64 }
    MeetingToken:
      type: object
      required: [accessToken, expireTime]
      properties:
        accessToken: { type: string }
        expireTime: { type: integer, description: Unix seconds }

    Agencies:
      type: object
      required: [agencies, accounts]
      properties:
        agencies: { type: array, items: { type: string }, description: In the broker's own account }
        accounts:
          type: array
          items:
            type: object
            required: [name, label, agencies]
            properties:
              name: { type: string }
              label: { type: string }
              agencies: { type: array, items: { type: string } }
        after_step_up:
          type: array
          description: What a token with one of these acr values would also get. Absent if there is nothing.
          items:
            type: object
            required: [account, agency, acr_values]
            properties:
              account: { type: [string, "null"] }
              agency: { type: string }
              acr_values: { type: string, description: Separated by spaces }
    ConsoleOrder:
      type: object
      additionalProperties: false
      required: [agency]
      properties:
        agency: { type: string }
        account: { type: [string, "null"], description: Without it the broker's own }
        service: { type: [string, "null"], format: uri, description: The console page to land on }
        duration_seconds: { type: [integer, "null"], minimum: 600, maximum: 43200 }
    AgencyKeysOrder:
      type: object
      additionalProperties: false
      required: [code, code_verifier]
      properties:
        code: { type: string }
        code_verifier: { type: string }
        agency: { type: [string, "null"], description: Must be the code's }
        account: { type: [string, "null"], description: Must be the code's }
        duration_seconds: { type: [integer, "null"], minimum: 900, maximum: 86400, default: 3600 }
    WorkloadOrder:
      type: object
      additionalProperties: false
      required: [agency]
      properties:
        agency: { type: string }
        account: { type: [string, "null"], description: The broker's own by default }
        duration_seconds: { type: [integer, "null"], minimum: 900, maximum: 86400, default: 3600 }
    LoginOrder:
      type: object
      additionalProperties: false
      required: [login, want]
      properties:
        login: { type: string }
        want: { enum: [choices, keys, console] }
        agency: { type: [string, "null"], description: Required for keys and console }
        account: { type: [string, "null"] }
        service: { type: [string, "null"], description: For console }
        duration_seconds: { type: [integer, "null"], description: It may reach an hour beyond the login's end }
    Listing:
      type: object
      required: [user, known_as, source, expires_at, console_url, choices]
      properties:
        login: { type: [string, "null"], description: A credential. Only a redeemed code gives it; null without broker.terminal_seconds. }
        user: { type: string }
        known_as: { type: string }
        source: { type: string }
        expires_at: { type: [string, "null"], format: date-time }
        console_url: { type: string, format: uri }
        choices:
          type: array
          items:
            type: object
            required: [agency, account, account_id, label, needs_browser]
            properties:
              agency: { type: string }
              account: { type: [string, "null"] }
              account_id: { type: string }
              label: { type: [string, "null"] }
              needs_browser: { type: boolean }
    ConsoleLink:
      type: object
      required: [url, expires_at]
      properties:
        url: { type: string, format: uri }
        expires_at: { type: string, format: date-time }

    TokenFields:
      type: object
      required: [kind]
      properties:
        app: { type: string, description: An app with token_metadata }
        kind: { enum: [unscoped, scoped, credentials] }
        scope:
          description: Not for unscoped. For scoped, the account by default.
          type: [object, "null"]
          additionalProperties: false
          minProperties: 1
          maxProperties: 1
          properties:
            domain: { $ref: "#/components/schemas/Named" }
            project: { $ref: "#/components/schemas/Named" }
        duration_seconds: { type: [integer, "null"], minimum: 900, maximum: 86400, description: Only for credentials }
    Named:
      type: object
      anyOf: [{ required: [id] }, { required: [name] }]
      properties:
        id: { type: string }
        name: { type: string }
    TokenOrder:
      $ref: "#/components/schemas/TokenFields"
      unevaluatedProperties: false
      required: [app]
    RedeemOrder:
      $ref: "#/components/schemas/TokenFields"
      unevaluatedProperties: false
      required: [code, code_verifier]
      properties:
        code: { type: string }
        code_verifier: { type: string }
    TokenOrKeys:
      oneOf:
        - $ref: "#/components/schemas/Token"
        - $ref: "#/components/schemas/Keys"
    Token:
      type: object
      required: [token, expires_at]
      properties:
        token: { type: string, description: For X-Auth-Token }
        expires_at: { type: string, format: date-time }
    Keys:
      type: object
      required: [access, secret, securitytoken, expires_at]
      properties:
        access: { type: string }
        secret: { type: string }
        securitytoken: { type: string }
        account_id: { type: string, description: For an agency's keys }
        user: { type: string, description: "For an agency's keys, the ID of whoever was given them" }
        expires_at: { type: string, format: date-time }

    Customer:
      type: object
      required: [account_id, account_name, created]
      properties:
        account_id: { type: string }
        account_name: { type: string }
        created: { type: boolean, description: "False if the account was there already. After a lost answer, two requests can both be told true." }
    CustomerLink:
      type: object
      required: [linked]
      properties:
        linked: { type: boolean }

    BindNotice:
      type: object
      required: [id, app, domain_id, domain_name, user_id, bind_action]
      properties:
        id: { type: string, description: The same for every repeat of a notice }
        app: { type: string }
        domain_id: { type: string, description: The Huawei account's ID }
        domain_name: { type: [string, "null"] }
        user_id: { type: string, description: The user's sub as the notice claims it }
        bind_action: { description: Huawei's value or null. Its meanings are not published. }
    Alert:
      type: object
      required: [id, secret, kind, subject, message, metadata]
      properties:
        id: { type: string }
        secret: { type: string, description: "The secret's name, or settings for a reload that was refused", examples: [saml-partner] }
        kind: { enum: [action_needed, failed, test] }
        subject: { type: string }
        message: { type: string }
        metadata: { type: [string, "null"], description: The file to upload }

    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, message, request_id]
          properties:
            code: { $ref: "#/components/schemas/ErrorCode" }
            message: { type: string }
            request_id: { type: string }
    ErrorCode:
      type: string
      enum:
        - not_found
        - unknown_app
        - method_not_allowed
        - too_large
        - bad_request
        - repeated_parameter
        - origin_not_allowed
        - bad_service
        - bad_encoding
        - bad_xml
        - doctype_refused
        - bad_saml_request
        - relay_state_too_long
        - unsigned_request
        - unsupported_algorithm
        - bad_signature
        - wrong_issuer
        - wrong_destination
        - stale_request
        - unknown_acs
        - unsupported_binding
        - bad_ticket
        - expired_ticket
        - replayed
        - wrong_browser
        - bad_verifier
        - missing_token
        - bad_token
        - expired_token
        - insufficient_scope
        - login_declined
        - bad_user
        - not_permitted
        - browser_needed
        - agency_not_permitted
        - too_many_groups
        - bad_duration
        - misconfigured
        - secret_missing
        - secret_store_unavailable
        - replay_store_unavailable
        - signer_unavailable
        - busy
        - login_unavailable
        - huawei_unavailable
        - huawei_timeout
        - huawei_throttled
        - huawei_refused
        - bind_not_delivered
        - account_name_taken
        - customer_not_found
        - customer_pending
