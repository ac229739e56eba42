# Prometheus's alert rules for one Entrepot service. With the Prometheus Operator, this is the `spec`
# of a PrometheusRule. Every gateway exports the same figures from Redis, hence `max`.
groups:
  - name: entrepot
    rules:
      - alert: EntrepotNoGateway
        expr: absent(entrepot_redis_up)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No gateway is being scraped.
      - alert: EntrepotRedisDown
        expr: min(entrepot_redis_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A gateway cannot use Redis. Its log says why.
      - alert: EntrepotObjectStoreDown
        expr: min(entrepot_object_store_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A gateway cannot use the object store. Its log says why.
      - alert: EntrepotNoWorkers
        expr: max(entrepot_jobs_queued) > 0 and max(entrepot_workers) == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Jobs wait, and there is no worker.
      - alert: EntrepotCallerStarved
        expr: >
          max by (caller) (entrepot_caller_queued_jobs) > 0
          and max by (caller) (entrepot_caller_running_jobs) == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.caller }} has jobs waiting, and has had no worker for 30 minutes."
      - alert: EntrepotAttemptsFailing
        expr: >
          max by (reason) (increase(entrepot_jobs_retries_total{
            reason=~"solver_.*|worker_lost|store_unavailable"}[30m])) > 5
        labels: { severity: warning }
        annotations:
          summary: "Attempts keep ending in {{ $labels.reason }}."
      - alert: EntrepotGatewayErrors
        expr: sum(increase(entrepot_calls_total{code=~"INTERNAL|DATA_LOSS"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Calls fail through a fault of the service. The gateways' logs have the cause.
      - alert: EntrepotCallsRejected
        expr: sum(increase(entrepot_calls_total{code="UNAUTHENTICATED"}[15m])) > 100
        labels: { severity: warning }
        annotations:
          summary: Many calls have no valid token. The gateways' logs say where they come from.
