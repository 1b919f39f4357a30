{{- $settings := include "fedbridge.settings" . | fromJson -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    {{- if eq (dig "replay" "store" "memory" $settings) "memory" }}
    # The old pod and the new would each accept the same sign-in.
    type: Recreate
    {{- else }}
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
    {{- end }}
  selector:
    matchLabels:
      {{- include "fedbridge.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "fedbridge.selector" . | nindent 8 }}
      annotations:
        # New settings roll the pods.
        fedbridge/settings: {{ list .Values.settings .Values.files .Values.binaryFiles | toJson | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ include "fedbridge.name" . }}
      # Their variables would begin with FEDBRIDGE_, as overrides of the settings do.
      enableServiceLinks: false
      # A stop waits for a run of rotation, which takes at most 280 seconds.
      terminationGracePeriodSeconds: 330
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "fedbridge.selector" . | nindent 14 }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: fedbridge
          image: "{{ required "set image.repository to where you have pushed the image" .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          args:
            - serve
            - --listen=0.0.0.0:8080
            - --admin-listen=0.0.0.0:8081
            - --rotate
            {{- range .Values.trustedProxies }}
            - {{ printf "--trusted-proxy=%s" . | quote }}
            {{- end }}
          env: {{ toJson .Values.env }}
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 8081 }
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            # It may wait as long as a request would for a store.
            timeoutSeconds: 10
          lifecycle:
            # The ingress goes on sending for a moment after a pod has been told to stop.
            preStop:
              sleep: { seconds: 10 }
          resources: {{ toJson .Values.resources }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/fedbridge, readOnly: true }
      volumes:
        - name: settings
          configMap: { name: {{ include "fedbridge.name" . }} }
{{- if gt (int .Values.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "fedbridge.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "fedbridge.selector" . | nindent 6 }}
{{- end }}
