# Gateways and workers on a Redis that someone else runs, reached over TLS.
# Replace its address (twice) and its network. The secret entrepot-redis holds `username`,
# `password`, and in `ca.crt` the authority that signed the server's certificate.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: entrepot
resources:
  - ../../base
configMapGenerator:
  - name: entrepot
    behavior: merge
    literals:
      - ENTREPOT_REDIS_URL=rediss://redis.example.com:6380/0?ssl_ca_certs=/etc/entrepot/redis/ca.crt
patches:
  - target: { kind: ScaledObject }
    patch: |
      - { op: replace, path: /spec/triggers/0/metadata/address, value: "redis.example.com:6380" }
  - target: { kind: NetworkPolicy, name: entrepot-programs }
    patch: |
      - op: replace
        path: /spec/egress/0
        value:
          to: [{ ipBlock: { cidr: 192.0.2.0/24 } }]
          ports: [{ port: 6380 }]
  - target: { kind: ScaledObject }
    patch: |
      - { op: add, path: /spec/triggers/0/metadata/enableTLS, value: "true" }
  - target: { kind: TriggerAuthentication }
    patch: |
      - op: add
        path: /spec/secretTargetRef/-
        value: { parameter: ca, name: entrepot-redis, key: ca.crt }
  - target: { kind: Deployment }
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value:
          name: redis-ca
          secret: { secretName: entrepot-redis, items: [{ key: ca.crt, path: ca.crt }] }
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: { name: redis-ca, mountPath: /etc/entrepot/redis, readOnly: true }
