# Futures of examples/seasonal, for `entrepot hedge`. docs/hedge.md explains each key.
options: {gap: 0.01}
draw:
  futures: 12
  seed: 1
  demand_error: {overall: 0.03, customer: 0.15, period: 0.05, trend: 0.002}
  outages:
    - {site: DC Reno, chance: 0.2, periods: 2}
