# Two servers of four NPUs. As in ASTRA-sim, bandwidth is in GiB/s and latency in ns.
topology: [ FullyConnected, Switch ]
npus_count: [ 4, 2 ]
bandwidth: [ 200, 50 ]
latency: [ 500, 1000 ]
