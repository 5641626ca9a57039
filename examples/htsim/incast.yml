# htsim's files under Ultra Ethernet; see docs/htsim.md.
network:
  backend: packet
  topology: {type: htsim, file: fabric.topo}
  packet: {transport: uet, congestion-control: nscc, load-balancing: reps}
jobs: [{connections: traffic.cm}]
