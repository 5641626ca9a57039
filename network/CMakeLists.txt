orrery_layer(network COLD "keys" "registry" "description" "check" "^bill/" "htsim"
  LINKS PUBLIC orrery_engine)
