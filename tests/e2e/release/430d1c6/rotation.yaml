# What secrets/fedbridge-rotation.json says. The app wiki had a certificate near its end, of which a person was
# alerted, and a metadata_url that did not answer, of which nobody was yet.
last_run:
  at: "2026-12-25T10:35:23Z"
  failed: [ticket]
  function: sso-rotate
  topic: urn:smn:cn-north-4:fedcba9876543210fedcba9876543210:fedbridge-alerts

# Rings in secrets/, and the days from their key's creation to its rotation when no setting says otherwise.
days_to_next_step: {partner-api: 90}
