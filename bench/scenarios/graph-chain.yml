# An all-to-all along a chain of three switches with unequal links.
network:
  topology: {type: graph, file: three-switches.txt}
jobs: [{phases: [{flows: all-to-all, size: 4MiB}]}]
