# The whole service, with its own Redis and a fixed number of workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: entrepot
resources:
  - ../../base
  - ../../redis
components:
  - ../../components/no-keda
