"""What every part shares: keys, names and units, and the `results` and `findings` frames."""
