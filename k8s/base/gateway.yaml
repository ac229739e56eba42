apiVersion: apps/v1
kind: Deployment
metadata:
  name: entrepot-gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app.kubernetes.io/component: gateway }
  template:
    metadata:
      labels: { app.kubernetes.io/component: gateway }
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
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/component: gateway }
      containers:
        - name: gateway
          image: entrepot
          command: [entrepot, gateway]
          envFrom:
            - configMapRef: { name: entrepot }
          env:
            - name: ENTREPOT_REDIS_USERNAME
              valueFrom:
                secretKeyRef: { name: entrepot-redis, key: username, optional: true }
            - name: ENTREPOT_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: entrepot-redis, key: password }
            - { name: ENTREPOT_HOST, value: "::" }
            - { name: ENTREPOT_PORT, value: "50051" }
            - { name: ENTREPOT_TLS_CERT, value: /etc/entrepot/tls/tls.crt }
            - { name: ENTREPOT_TLS_KEY, value: /etc/entrepot/tls/tls.key }
            - { name: ENTREPOT_TOKENS_FILE, value: /etc/entrepot/callers/tokens }
          ports:
            - { name: grpc, containerPort: 50051 }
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
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 2Gi }
          # Go on serving until the Service has stopped sending new callers here.
          lifecycle:
            preStop:
              sleep: { seconds: 5 }
          volumeMounts:
            - { name: tls, mountPath: /etc/entrepot/tls, readOnly: true }
            - { name: tokens, mountPath: /etc/entrepot/callers, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: {}
        - name: tls
          secret: { secretName: entrepot-tls }
        - name: tokens
          secret: { secretName: entrepot-tokens }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: entrepot-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/component: gateway }
---
apiVersion: v1
kind: Service
metadata:
  name: entrepot-gateway
spec:
  selector: { app.kubernetes.io/component: gateway }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc, appProtocol: tls }
