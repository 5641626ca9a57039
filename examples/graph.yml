# Any graph, in the topology format of ns-3 or SimAI, running the traces of the ASTRA-sim example.
network:
  backend: flow
  topology: {type: graph, file: two-leaves.txt}
jobs:
  - name: traced
    traces: astra-sim/traces/training
    groups: astra-sim/groups.json
