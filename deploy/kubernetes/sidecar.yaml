# Runs the guard in the same pod as one application, with SQLite as its store. Before you apply this
# file, create the secret:
#   kubectl create secret generic horizon-guard \
#     --from-literal HORIZON_GUARD_HORIZON=… --from-literal HORIZON_GUARD_UPSTREAM_HEADER=…
#
# The containers of a pod share a network, so no network policy can stop the application from going
# around the guard to Horizon. Either give your Horizon provider's key only to the guard, as this file
# does, or use replicas.yaml.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: payments
spec:
  serviceName: payments
  # With SQLite, each pod would have a separate store. To run more than one pod, add
  # HORIZON_GUARD_DATABASE_URL to the secret, so that they share a PostgreSQL database. If this pod
  # has been in use, run `horizon-guard store copy` first, or its blocks and API keys stay behind.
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
          args: [serve, --listen, "127.0.0.1:8800"]
          envFrom:
            - secretRef: { name: horizon-guard }
          ports:
            - { name: admin, containerPort: 8801 }
          volumeMounts:
            - { name: guard, mountPath: /data }
            # An export for Excel is put together here.
            - { name: exports, mountPath: /tmp }
          startupProbe:
            httpGet: { path: /healthz, port: admin }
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
            httpGet: { path: /healthz, port: admin }
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 5
      containers:
        - name: application
          image: payments:1.0.0 # Replace this with your application's image.
          env:
            - { name: HORIZON_URL, value: "http://127.0.0.1:8800" }
      volumes:
        - { name: exports, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: guard
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
