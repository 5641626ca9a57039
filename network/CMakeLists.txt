orrery_layer(network COLD "keys" "registry" "description" "check"
  LINKS PUBLIC orrery_engine)
