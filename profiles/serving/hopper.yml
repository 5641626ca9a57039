format: 1
serving: {}
