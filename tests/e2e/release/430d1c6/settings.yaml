# Other values that load in place of those in a file of settings/: each choice, and the ends of each range.
values:
  every-key-aws:
    login.logout_style: [standard]
    login.trust_email: [always]
    deploy.memory_mb: [128, 10240]
  every-key-files:
    pages.support_url: ["https://shop.example.com/help", "tel:+861012345678"]
    apps.partner.signer: [local]
    apps.my-wiki.session_seconds: [60, 31622400]
    apps.my-wiki.attributes.role.format: [uri, unspecified]
