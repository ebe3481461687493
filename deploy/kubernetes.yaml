# Set `image` below to a release's, or to your build of deploy/Dockerfile, then: kubectl apply -f kubernetes.yaml
apiVersion: v1
kind: ConfigMap
metadata: { name: sni-edge }
data:
  config.yaml: |
    workers: 2
    listeners:
      # Behind a balancer that sends PROXY headers, add accept_proxy with its range.
      https: { listen: 8443 }
    routes:
      - host: app.example.com
        to: app.default.svc.cluster.local:443
    stats: { listen: 8404 }
    timeouts: { grace: 10s, drain: 30s }
    log: { format: json }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: sni-edge }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: sni-edge }
  template:
    metadata:
      labels: { app: sni-edge }
    spec:
      # timeouts.grace, then timeouts.drain, then a margin.
      terminationGracePeriodSeconds: 50
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: sni-edge }
      containers:
        - name: sni-edge
          image: sni-edge:local
          ports:
            - { name: https, containerPort: 8443 }
            - { name: stats, containerPort: 8404 }
          readinessProbe:
            httpGet: { path: /healthz, port: stats }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: stats }
            initialDelaySeconds: 10
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 128Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            # No subPath: such a mount never sees the ConfigMap change.
            - { name: config, mountPath: /etc/sni-edge, readOnly: true }
            - { name: control, mountPath: /run/sni-edge }
      volumes:
        - { name: config, configMap: { name: sni-edge } }
        - { name: control, emptyDir: { medium: Memory, sizeLimit: 1Mi } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: sni-edge }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sni-edge }
---
apiVersion: v1
kind: Service
metadata: { name: sni-edge }
spec:
  type: LoadBalancer
  # Keeps the clients' addresses.
  externalTrafficPolicy: Local
  selector: { app: sni-edge }
  ports:
    - { name: https, port: 443, targetPort: https }
