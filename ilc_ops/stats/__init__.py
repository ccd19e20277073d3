"""Statistics as pure functions of arrays, each over all measurands at once."""
