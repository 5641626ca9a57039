# A file of the AI Factory simulator. Orrery tells it from its own scenarios by the keys.
topology:
  type: ai-factory-su
  mtu: 4096
  ttl: 16
  ai_factory_su: {leaves: 4, spines: 2, servers_per_leaf: 2, server_parallel_links: 2, leaf_to_spine_parallel_links: 2}
  links:
    failure_percent: 0
    bandwidth_bps: {server_to_leaf: 400e9, leaf_to_spine: 400e9}
  routing: {mode: adaptive, ecmp_flowlet_n_packets: 0}
scenario:
  name: ai-factory-su-workload1-dp-heavy
  params:
    seed: 1
    steps: 3
    t_fwd_bwd_ms: 0.1
    num_buckets: 2
    bucket_bytes_per_participant: 1000000
    gap_us: 0
    optimizer_ms: 0.02
    mice: {enabled: true, interarrival_s: 0.00001}
