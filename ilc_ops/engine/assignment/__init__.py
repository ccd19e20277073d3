"""What laboratories are scored against: the assigned value and sd_pt."""
