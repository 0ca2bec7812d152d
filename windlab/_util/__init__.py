"""What several of windlab's packages need."""
