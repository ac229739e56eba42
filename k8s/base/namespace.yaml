apiVersion: v1
kind: Namespace
metadata:
  name: entrepot
  labels:
    pod-security.kubernetes.io/enforce: restricted
