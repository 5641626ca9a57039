# An all-to-all that crowds the middle of a mesh.
network:
  topology: {type: mesh, sizes: [6, 5], bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{collective: all-to-all, size: 30MiB}]}]
