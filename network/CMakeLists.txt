orrery_layer(network PUBLIC orrery_engine)
