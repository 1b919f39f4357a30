{{- define "fedbridge.name" -}}
{{- ternary .Release.Name (printf "%s-fedbridge" .Release.Name) (contains "fedbridge" .Release.Name) | trunc 57 | trimSuffix "-" -}}
{{- end -}}

{{- define "fedbridge.selector" -}}
app.kubernetes.io/name: fedbridge
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "fedbridge.metadata" -}}
name: {{ include "fedbridge.name" . }}
namespace: {{ .Release.Namespace }}
labels:
  {{- include "fedbridge.selector" . | nindent 2 }}
{{- end -}}

{{/* The settings as JSON. It fails on those that would not work in these pods. */}}
{{- define "fedbridge.settings" -}}
{{- $text := required "give the settings with --set-file settings=fedbridge.toml" .Values.settings -}}
{{- $settings := trimPrefix "\ufeff" $text | fromToml -}}
{{- if $settings.Error -}}
{{- fail (printf "the settings are not TOML in UTF-8: %s" $settings.Error) -}}
{{- end -}}
{{- $_ := required "the settings need a public_url" $settings.public_url -}}
{{- if eq (dig "secrets" "store" "file" $settings) "file" -}}
{{- fail "secrets.store is `file`, and these pods have no volume; choose kubernetes or csms. `fedbridge keys copy` moves your keys there" -}}
{{- end -}}
{{- if ne (dig "secrets" "namespace" .Release.Namespace $settings) .Release.Namespace -}}
{{- fail (printf "secrets.namespace is not %s, where the pods and their Role are" .Release.Namespace) -}}
{{- end -}}
{{- if and (gt (int .Values.replicas) 1) (eq (dig "replay" "store" "memory" $settings) "memory") -}}
{{- fail "replay.store is `memory`, so with several replicas each would accept the same sign-in once; choose redis or obs, or set replicas=1" -}}
{{- end -}}
{{- toJson $settings -}}
{{- end -}}

{{/* The name of the Secret for one of fedbridge's, as in cli/src/kubernetes.rs. */}}
{{- define "fedbridge.secret" -}}
{{- ternary . (printf "fedbridge.%s" (sha256sum . | trunc 32)) (regexMatch "^[a-z0-9]([a-z0-9-]*[a-z0-9])?$" .) -}}
{{- end -}}
