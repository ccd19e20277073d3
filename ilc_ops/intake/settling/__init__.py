"""Values to settled results: whole rounds, with one spelling for each name and one unit a measurand."""
