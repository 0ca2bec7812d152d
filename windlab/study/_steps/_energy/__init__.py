"""From each turbine's wind to the losses, the uncertainties and P90."""
