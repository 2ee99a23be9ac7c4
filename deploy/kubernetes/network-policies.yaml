apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed-by-default
spec:
  podSelector: {}
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nats
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: nats }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: partyline }
      ports:
        - { port: 4222 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: postgres
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: postgres }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/component: core }
      ports:
        - { port: 5432 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: edges
spec:
  podSelector:
    matchLabels: { partyline/tier: edge }
  ingress:
    # Everything but the port for health and metrics.
    - ports:
        - { port: 1, endPort: 8081 }
        - { port: 8083, endPort: 65535 }
        - { port: 1, endPort: 65535, protocol: UDP }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: operators
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: partyline }
  ingress:
    # Put this label on the namespaces of Prometheus and of a proxy for the console.
    - from:
        - namespaceSelector:
            matchLabels: { partyline/operator: "true" }
      ports:
        - { port: 8080 }
        - { port: 8082 }
