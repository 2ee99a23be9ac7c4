# One server. It stores nothing, and users stay connected while it restarts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: nats
spec:
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: nats }
  template:
    metadata:
      labels: { app.kubernetes.io/name: nats }
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsUser: 1000
        fsGroup: 1000
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: nats
          image: nats:2-alpine
          args: [nats-server, --user=partyline, --pass=$(NATS_PASSWORD), --http_port=8222]
          env:
            - { name: NATS_PASSWORD, valueFrom: { secretKeyRef: { name: partyline, key: NATS_PASSWORD } } }
          livenessProbe:
            httpGet: { path: /healthz, port: 8222 }
          readinessProbe:
            httpGet: { path: /healthz, port: 8222 }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  selector: { app.kubernetes.io/name: nats }
  ports:
    - { name: nats, port: 4222 }
