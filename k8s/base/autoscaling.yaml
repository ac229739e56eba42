# Needs KEDA 2.15 or later.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: entrepot-worker
spec:
  scaleTargetRef: { name: entrepot-worker }
  # One warm worker answers small jobs at once. 0 works too, at the price of a pod's start.
  minReplicaCount: 1
  maxReplicaCount: 20
  pollingInterval: 5
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Scaling down may pick a busy worker, whose job then goes on elsewhere: do it seldom.
        scaleDown: { stabilizationWindowSeconds: 600 }
  triggers:
    # A worker for each job that runs or could, and for each helper that a hedge could use.
    - type: redis
      metadata:
        address: entrepot-redis.entrepot.svc:6379
        listName: entrepot:wanted
        listLength: "1"
      authenticationRef: { name: entrepot-redis }
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: entrepot-redis
spec:
  secretTargetRef:
    - { parameter: username, name: entrepot-redis, key: username }
    - { parameter: password, name: entrepot-redis, key: password }
