"""From one mast's files to its long-term wind and its storms at hub height."""
