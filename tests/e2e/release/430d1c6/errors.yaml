statuses:
  account_name_taken: 409
  customer_not_found: 409
  customer_pending: 503
  signer_unavailable: 503
