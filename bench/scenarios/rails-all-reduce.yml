# A hierarchical all-reduce: within each server, then along each rail.
network:
  topology:
    {type: rail-optimised, servers: 8, npus-per-server: 8, scale-up: {bandwidth: 450GB/s, latency: 500ns},
     bandwidth: 400Gb/s, latency: 1us}
system: {local-mem-bw: 3350}
jobs: [{phases: [{compute: 100us, jitter: 5%}, {collective: all-reduce, size: 256MiB}]}]
