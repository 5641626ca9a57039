# The worst case for minimal routing: each group sends to the next, over their one global link.
# Valiant routing spreads that over the other groups; set `routing: minimal` to compare.
network:
  backend: flow
  routing: valiant
  topology:
    type: dragonfly
    groups: 17
    routers-per-group: 8
    npus-per-router: 2
    bandwidth: 200Gb/s
    latency: 300ns
    global: {latency: 2us}
jobs:
  - name: adversarial
    phases:
      - {flows: shift, distance: 16, size: 16MiB}
