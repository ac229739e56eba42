apiVersion: apps/v1
kind: Deployment
metadata:
  name: entrepot-worker
spec:
  # KEDA sets the number of replicas.
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: worker }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9090" }
    spec:
      automountServiceAccountToken: false
      # Links to Services would add variables that start with ENTREPOT_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      # The image's compiled kernels, in a place where others can be added.
      initContainers:
        - name: kernels
          image: entrepot
          command: [cp, -R, /var/cache/entrepot/., /kernels]
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 64Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: kernels, mountPath: /kernels }
      containers:
        - name: worker
          image: entrepot
          command: [entrepot, worker]
          envFrom:
            - configMapRef: { name: entrepot }
          env:
            - name: ENTREPOT_REDIS_USERNAME
              valueFrom:
                secretKeyRef: { name: entrepot-redis, key: username, optional: true }
            - name: ENTREPOT_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: entrepot-redis, key: password }
            - { name: ENTREPOT_THREADS, value: "2" }
          ports:
            - { name: monitoring, containerPort: 9090 }
          startupProbe:
            httpGet: { path: /healthz, port: monitoring }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: monitoring }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: monitoring }
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # A job that nears the memory limit is stopped by the worker, which says why.
          resources:
            requests: { cpu: "2", memory: 8Gi }
            limits: { memory: 8Gi }
          volumeMounts:
            - { name: kernels, mountPath: /var/cache/entrepot }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: {}
        - name: kernels
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: entrepot-worker
spec:
  maxUnavailable: 25%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
