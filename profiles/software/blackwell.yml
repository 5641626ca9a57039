format: 1
training: {}
