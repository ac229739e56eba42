apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: entrepot-redis
spec:
  serviceName: entrepot-redis
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/component: redis }
  template:
    metadata:
      labels: { app.kubernetes.io/component: redis }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: valkey/valkey:9.1
          command: [valkey-server]
          # Every write is on disk before it is acknowledged. A full server refuses new jobs and
          # drops none; half its memory is left for rewriting the append-only file.
          args: [
            --port, "6379",
            --dir, /data,
            --appendonly, "yes",
            --appendfsync, always,
            --maxmemory, 2gb,
            --maxmemory-policy, noeviction,
            --requirepass, $(REDIS_PASSWORD),
          ]
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: entrepot-redis, key: password }
          ports:
            - { name: redis, containerPort: 6379 }
          livenessProbe:
            tcpSocket: { port: redis }
          readinessProbe:
            tcpSocket: { port: redis }
            periodSeconds: 2
          resources:
            requests: { cpu: 500m, memory: 4Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 16Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: entrepot-redis
spec:
  selector: { app.kubernetes.io/component: redis }
  ports:
    - { name: redis, port: 6379, targetPort: redis }
---
# The service rides out a restart of Redis, and 0 would keep its node from ever being drained.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: entrepot-redis
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: redis }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: entrepot-redis
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: redis }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - { key: app.kubernetes.io/component, operator: In, values: [gateway, worker] }
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: keda }
      ports:
        - { port: 6379 }
