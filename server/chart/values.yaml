# docs/guides/kubernetes.md has the steps. Helm must be 3.17 or later.

image:
  # Where you have pushed the image from server/build-image. Required.
  repository: ""
  # By default the chart's version.
  tag: ""
  pullSecrets: []

# The text of fedbridge.toml: --set-file settings=fedbridge.toml
settings: ""
# Each file that it names, which must lie beside it: --set-file 'files.huawei-sp\.xml=huawei-sp.xml'
files: {}
# The same in base64, for a PNG logo.
binaryFiles: {}

# More than one need a replay store that they share.
replicas: 2

# The networks of your ingress, whose X-Forwarded-For is believed. Without them, the log has the ingress's address.
trustedProxies: []

# Its host is that of public_url.
ingress:
  enabled: true
  className: ""
  tlsSecret: fedbridge-tls
  # Any ingress must allow 64 KB of URL and headers, and keep both out of its log.
  annotations:
    nginx.ingress.kubernetes.io/proxy-buffer-size: 64k
    nginx.ingress.kubernetes.io/enable-access-log: "false"

resources:
  requests: { cpu: 50m, memory: 32Mi }
  limits: { memory: 512Mi }

# As in a container's spec, such as for HTTPS_PROXY.
env: []
podAnnotations: {}
serviceAccountAnnotations: {}
nodeSelector: {}
tolerations: []
