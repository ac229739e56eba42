# entrepot batch examples/seasonal examples/seasonal-scenarios.yaml --out scenarios
# The network is a garden supplier's year. Its cities are from GeoNames (CC BY 4.0); its figures are
# made up. docs/scenarios.md describes this format.
options: {time_limit: 60}

scenarios:
  - name: Without Reno
    edits:
      - table: warehouses
        where: {warehouse: DC Reno}
        set: {status: closed}

  - name: Road freight up 15%
    edits:
      - table: lanes
        where: {mode: [van, box truck, semi]}
        scale: {vehicle_cost: 1.15}

  - name: Twelve-month contracts
    edits:
      - table: warehouses
        set: {min_contract: 12}

  - name: One source for each customer
    options: {sourcing: jk}

  - name: Same contracts in a weak year
    fix_contracts: base
    edits:
      - table: demand
        scale: {quantity: 0.9}

  - sweep:
      - name: Demand
        table: demand
        scale: {quantity: [0.9, 1.05]}
