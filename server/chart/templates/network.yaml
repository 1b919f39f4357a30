{{- $url := (include "fedbridge.settings" . | fromJson).public_url | urlParse -}}
# The admin port is in no Service. Scrape it at the pods.
apiVersion: v1
kind: Service
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "fedbridge.selector" . | nindent 4 }}
  ports:
    - { name: http, port: 80, targetPort: http }
{{- if .Values.ingress.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
  annotations: {{ toJson .Values.ingress.annotations }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ lower $url.hostname | quote }}]
      secretName: {{ quote .Values.ingress.tlsSecret }}
  rules:
    - host: {{ lower $url.hostname | quote }}
      http:
        paths:
          - path: {{ $url.path | default "/" | quote }}
            pathType: Prefix
            backend:
              service:
                name: {{ include "fedbridge.name" . }}
                port: { name: http }
{{- end }}
