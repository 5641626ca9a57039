orrery_layer(system PUBLIC orrery_network)
