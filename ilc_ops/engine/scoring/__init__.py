"""Each laboratory's scores and signals, among all or among its peers."""
