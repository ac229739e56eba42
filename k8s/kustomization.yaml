# The whole service, with its own Redis. docs/deployment.md says which secrets it needs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: entrepot
resources:
  - base
  - redis
