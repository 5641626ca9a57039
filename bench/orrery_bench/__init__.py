"""Orrery's benchmarks; bench/run starts them."""
