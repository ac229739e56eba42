# For `promtool test rules`: each alert fires in its own trouble, and none in a healthy service.
rule_files: [../../k8s/monitoring/alerts.yaml]
tests:
  - name: healthy
    interval: 1m
    input_series:
      - { series: entrepot_redis_up, values: 1x40 }
      - { series: entrepot_object_store_up, values: 1x40 }
      - { series: entrepot_jobs_queued, values: 9x40 }
      - { series: entrepot_workers, values: 2x40 }
      - { series: 'entrepot_caller_queued_jobs{caller="ann"}', values: 9x40 }
      - { series: 'entrepot_caller_running_jobs{caller="ann"}', values: 2x40 }
      - { series: 'entrepot_jobs_retries_total{reason="preempted"}', values: 0+9x40 }
      - { series: 'entrepot_calls_total{code="OK"}', values: 0+99x40 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 40m, exp_samples: [] }
  - name: troubled
    interval: 1m
    input_series:
      - { series: entrepot_redis_up, values: 0x40 }
      - { series: entrepot_object_store_up, values: 0x40 }
      - { series: entrepot_jobs_queued, values: 9x40 }
      - { series: entrepot_workers, values: 0x40 }
      - { series: 'entrepot_caller_queued_jobs{caller="ann"}', values: 9x40 }
      - { series: 'entrepot_caller_running_jobs{caller="ann"}', values: 0x40 }
      - { series: 'entrepot_jobs_retries_total{reason="solver_crashed"}', values: 0+1x40 }
      - { series: 'entrepot_calls_total{code="INTERNAL"}', values: 0+1x40 }
      - { series: 'entrepot_calls_total{code="UNAUTHENTICATED"}', values: 0+99x40 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples: [{ labels: "{}", value: 7 }]
  - name: silent
    interval: 1m
    input_series:
      - { series: up, values: 0x10 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing", alertname="EntrepotNoGateway"})
        eval_time: 10m
        exp_samples: [{ labels: "{}", value: 1 }]
