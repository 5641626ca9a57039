# One of two spines fails 5 ms in, and traffic goes round it; one uplink of the other is slow from the start.
network:
  backend: flow
  topology:
    type: leaf-spine
    leaves: 4
    npus-per-leaf: 8
    spines: 2
    uplink: {links: 4}
    bandwidth: 400Gb/s
    latency: 1us
  faults:
    - {node: spine 1, at: 5ms}
    - {link: [leaf 0, spine 0], which: 0, speed: 25%}
jobs:
  - name: experts
    steps: 8
    phases:
      - {compute: 100us}
      - {collective: all-to-all, size: 64MiB}
