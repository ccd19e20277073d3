"""What helps to read a round, and changes no score: checks, advice and summaries."""
