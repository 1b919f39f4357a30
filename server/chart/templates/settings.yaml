apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
data:
  fedbridge.toml: {{ toJson .Values.settings }}
  {{- range $name, $text := .Values.files }}
  {{ toJson $name }}: {{ toJson $text }}
  {{- end }}
{{- with .Values.binaryFiles }}
binaryData: {{ toJson . }}
{{- end }}
