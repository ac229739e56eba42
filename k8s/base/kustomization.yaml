# Gateways and workers, without a Redis.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
labels:
  - pairs:
      app.kubernetes.io/name: entrepot
    includeSelectors: true
resources:
  - namespace.yaml
  - gateway.yaml
  - worker.yaml
  - autoscaling.yaml
  - network-policy.yaml
# Add `newName: REGISTRY/entrepot` here, where every overlay gets it.
images:
  - name: entrepot
    newTag: 1.1.0
configMapGenerator:
  - name: entrepot
    literals:
      - ENTREPOT_REDIS_URL=redis://entrepot-redis:6379/0
      # Every address, IPv4 and IPv6.
      - "ENTREPOT_METRICS_HOST=::"
      - ENTREPOT_METRICS_PORT=9090
