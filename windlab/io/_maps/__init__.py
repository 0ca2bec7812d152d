"""Maps of elevation and roughness, each brought to an even grid in the layout's metres."""
