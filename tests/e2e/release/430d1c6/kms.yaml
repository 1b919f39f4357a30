# Rings of version 2, by their path in the repository, with their SHA-256.
rings:
  tests/flows/fixtures/ring-v2/saml-first-order.json:
    d9e102e06f8fc26f21aa9e32c871aba780a657e2bcdb735f6208c8af7caa5a09
  tests/flows/fixtures/ring-v2/saml-in-kms.json:
    266193c5a28d0984d542466b3f0bb0ec195a599ebac61317863fe21fd789c593
  tests/e2e/release/430d1c6/secrets/fedbridge-saml-partner.json:
    dec65d0aa7b41afa8fd030fd42f574218487619ad3c417b3b93ee7b7873f1909

# What Huawei's KMS held beside secrets/fedbridge-saml-partner.json. The answer to the second order was lost.
keys:
  private_key_in: tests/flows/fixtures/ring-v2/saml-in-kms.json
  description: A SAML signing key. Change it only with `fedbridge keys`.
  current: fedbridge/partner/fc19670e7b6e093194bcdfd3fa43d115
  orphan: fedbridge/partner/92d3e5f9421e45022cf44cca23d697df

# The release refuses a ring of version 2 with any other field or value.
shape:
  version: 2
  keys:
    - id: <text>
      state: next|current|retired
      created: <time>
      since: <time>
      until?: <time>|<null>
      disabled?: <time>|<null>
      by_hand?: <flag>
      material:
        rsa?: {private_key: <text>, certificate: <text>}
        kms?: {service: aws|huawei, key_id: <text>, certificate: <text>}
  revoked?: [{id: <text>, at: <time>, digest: <hex64>}]
  intent?: {action: upload_metadata, tag: <text>, at: <time>}
  notes?: {"uploaded?": [<text>], "reset?": <time>|<null>, "reminded?": <time>|<null>}
  kms?:
    ordered?: [{service: aws|huawei, tag: <text>, at: <time>}]
    dropped?: [{service: aws|huawei, key_id: <text>, at: <time>}]
