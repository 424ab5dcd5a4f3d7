# Runs the guard in the same pod as one application, with SQLite as its store. Before you apply this
# file, create the secrets. The certificate must name localhost.
#   kubectl create secret generic horizon-guard --from-file horizon-url --from-file horizon-header
#   kubectl create secret tls horizon-guard-tls --cert tls.crt --key tls.key
# The application starts once it has a key, which the running guard's store must hold:
#   kubectl exec payments-0 -c guard -- horizon-guard keys create payments | tr -d '\n' > key
#   kubectl create secret generic payments-guard-key --from-file key
#
# The containers of a pod share a network, so no network policy can stop the application from going
# around the guard to Horizon. Either give your Horizon provider's key only to the guard, as this file
# does, or use replicas.yaml.
apiVersion: v1
kind: ConfigMap
metadata:
  name: horizon-guard-settings
data:
  guard.toml: |
    version = 1
    horizon = [{ file = "horizon-url" }]
    upstream-header = [{ file = "horizon-header" }]
    metrics-listen = "0.0.0.0:8802"
    tls-cert = "tls.crt"
    tls-key = "tls.key"
    require-key = true
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: payments
spec:
  serviceName: payments
  # With SQLite, each pod would have a separate store. To run more than one pod, add
  # database-url to the settings, so that they share a PostgreSQL database. If this pod has been in
  # use, run `horizon-guard store copy` first, or its blocks and API keys stay behind.
  replicas: 1
  selector:
    matchLabels: { app: payments }
  template:
    metadata:
      labels: { app: payments }
    spec:
      terminationGracePeriodSeconds: 120
      securityContext: { fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch }
      # The guard is a native sidecar, so it starts before the application and stops after it.
      initContainers:
        - name: guard
          restartPolicy: Always
          image: horizon-guard:0.1.0 # Replace this with your build of deploy/Dockerfile.
          env:
            - { name: HORIZON_GUARD_CONFIG, value: /etc/horizon-guard/guard.toml }
            - { name: HORIZON_GUARD_LISTEN, value: "127.0.0.1:8800" }
            - { name: HORIZON_GUARD_ADMIN_LISTEN, value: "127.0.0.1:8801" }
          ports:
            - { name: metrics, containerPort: 8802 }
          volumeMounts:
            - { name: guard, mountPath: /data }
            - { name: settings, mountPath: /etc/horizon-guard, readOnly: true }
            # An export for Excel is put together here.
            - { name: exports, mountPath: /tmp }
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            failureThreshold: 150
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 1Gi }
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 5
      containers:
        - name: application
          image: payments:1.0.0 # Replace this with your application's image.
          env:
            - { name: HORIZON_URL, value: "https://localhost:8800" }
            - name: GUARD_KEY
              valueFrom: { secretKeyRef: { name: payments-guard-key, key: key } }
      volumes:
        - { name: exports, emptyDir: {} }
        - name: settings
          projected:
            defaultMode: 0440
            sources:
              - configMap: { name: horizon-guard-settings }
              - secret: { name: horizon-guard }
              - secret: { name: horizon-guard-tls }
  volumeClaimTemplates:
    - metadata:
        name: guard
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
