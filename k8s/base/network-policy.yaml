# Nothing is allowed but what the other policies list.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: entrepot-default-deny
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: entrepot-callers
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: gateway }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: { entrepot/caller: "true" }
      ports:
        - { port: 50051 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: entrepot-programs
spec:
  podSelector:
    matchExpressions:
      - { key: app.kubernetes.io/component, operator: In, values: [gateway, worker] }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring }
      ports:
        - { port: 9090 }
  egress:
    - to:
        - podSelector:
            matchLabels: { app.kubernetes.io/component: redis }
      ports:
        - { port: 6379 }
    # To any address: a node-local DNS cache is in the host's network, which no selector matches.
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
