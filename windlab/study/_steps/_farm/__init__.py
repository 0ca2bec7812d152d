"""From the masts to each turbine's wind, and to its suitability."""
