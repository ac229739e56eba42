# A fixed number of workers, for a cluster without KEDA.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      $patch: delete
      apiVersion: keda.sh/v1alpha1
      kind: ScaledObject
      metadata: { name: entrepot-worker }
  - patch: |
      $patch: delete
      apiVersion: keda.sh/v1alpha1
      kind: TriggerAuthentication
      metadata: { name: entrepot-redis }
replicas:
  - { name: entrepot-worker, count: 2 }
