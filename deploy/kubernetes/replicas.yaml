# Runs two replicas of the guard, which share a PostgreSQL database. Before you apply this file,
# create the policy and the secrets. The certificate must name the Service, horizon-guard.
#   horizon-guard policy show default > policy.toml
#   kubectl create configmap horizon-guard-policy --from-file policy.toml
#   kubectl create secret generic horizon-guard --from-file horizon-url --from-file database-url
#   kubectl create secret tls horizon-guard-tls --cert tls.crt --key tls.key
# Then create a key for each client, and reach the console by port-forward:
#   kubectl exec deploy/horizon-guard -- horizon-guard keys create payouts
#   kubectl port-forward deploy/horizon-guard 8801
apiVersion: v1
kind: ConfigMap
metadata:
  name: horizon-guard-settings
data:
  guard.toml: |
    version = 1
    horizon = [{ file = "horizon-url" }]
    database-url = { file = "database-url" }
    policy = "policy.toml"
    metrics-listen = "0.0.0.0:8802"
    tls-cert = "tls.crt"
    tls-key = "tls.key"
    require-key = true
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: horizon-guard
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: horizon-guard }
  template:
    metadata:
      labels: { app: horizon-guard }
    spec:
      automountServiceAccountToken: false
      # This covers the preStop pause below, and --upstream-timeout for submissions in progress.
      terminationGracePeriodSeconds: 100
      securityContext: { fsGroup: 65532 }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app: horizon-guard } }
      containers:
        - name: guard
          image: horizon-guard:0.1.0 # Replace this with your build of deploy/Dockerfile.
          env:
            - { name: HORIZON_GUARD_CONFIG, value: /etc/horizon-guard/guard.toml }
            - { name: HORIZON_GUARD_ADMIN_LISTEN, value: "127.0.0.1:8801" }
          ports:
            - { name: public, containerPort: 8800 }
            - { name: metrics, containerPort: 8802 }
          volumeMounts:
            - { name: mirror, mountPath: /data }
            # An export for Excel is put together here.
            - { name: exports, mountPath: /tmp }
            # Do not mount this with subPath, because Kubernetes would then never update the
            # policy or the certificate.
            - { name: settings, mountPath: /etc/horizon-guard, readOnly: true }
          lifecycle:
            # This pause gives the Service time to stop sending requests to the pod.
            preStop: { sleep: { seconds: 10 } }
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
          # A new pod is not ready until it has downloaded the directory.
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 5
      volumes:
        - { name: mirror, emptyDir: {} }
        - { name: exports, emptyDir: {} }
        - name: settings
          projected:
            defaultMode: 0440
            sources:
              - configMap: { name: horizon-guard-settings }
              - configMap: { name: horizon-guard-policy }
              - secret: { name: horizon-guard }
              - secret: { name: horizon-guard-tls }
---
apiVersion: v1
kind: Service
metadata:
  name: horizon-guard
spec:
  selector: { app: horizon-guard }
  ports:
    - { name: public, port: 8800, targetPort: public }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: horizon-guard
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: horizon-guard }
---
# Pods with the label horizon-guard/client can reach only the guard and DNS, so they cannot go around
# the guard to Horizon or RPC. If they need other destinations, allow those in network policies of
# your own. None of those policies may allow the whole internet.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: horizon-guard-clients
spec:
  podSelector:
    matchLabels: { horizon-guard/client: "true" }
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: { matchLabels: { app: horizon-guard } }
      ports: [{ port: 8800 }]
    - to:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: kube-system } }
      ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: horizon-guard
spec:
  podSelector:
    matchLabels: { app: horizon-guard }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: { matchLabels: { horizon-guard/client: "true" } }
      ports: [{ port: 8800 }]
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
      ports: [{ port: 8802 }]
