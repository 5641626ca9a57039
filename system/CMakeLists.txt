orrery_layer(system COLD "keys" "registry"
  LINKS PUBLIC orrery_network)
orrery_embed(system profiles shipped_profiles.inc)
