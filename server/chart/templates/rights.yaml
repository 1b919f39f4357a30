{{- $settings := include "fedbridge.settings" . | fromJson -}}
{{- $inCluster := eq $settings.secrets.store "kubernetes" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
  annotations: {{ toJson .Values.serviceAccountAnnotations }}
automountServiceAccountToken: {{ $inCluster }}
{{- if $inCluster }}
{{- $prefix := $settings.secrets.prefix | default "fedbridge" }}
{{- $names := list "ticket" "grant" "pairwise" "handoff" "oidc" "login" "meeting" "redis" "webhook" "alert" "broker" "iam-admin" "partner-api" "rotation" }}
{{- range $app, $_ := $settings.apps }}{{ $names = append $names (printf "saml-%s" $app) }}{{ end }}
{{- range $source, $_ := $settings.sources }}{{ $names = append $names (printf "login-%s" $source) }}{{ end }}
---
# Only fedbridge's own Secrets, by name. It can list none, and delete none.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, create, patch]
    resourceNames:
      {{- range $names }}
      - {{ include "fedbridge.secret" (printf "%s-%s" $prefix .) }}
      {{- end }}
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get]
    resourceNames: [{{ include "fedbridge.secret" (printf "%s-owner" $prefix) }}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ include "fedbridge.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "fedbridge.name" . }}
    namespace: {{ .Release.Namespace }}
{{- end }}
