"""What people ask for, as functions. The commands are thin layers over them."""
