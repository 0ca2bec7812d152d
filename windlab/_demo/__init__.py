"""The seeded generator of the synthetic demo site. Run `python -m windlab._demo data/demo`."""
