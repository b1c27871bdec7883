"""How a use case reads, decides and stores as one unit, whichever worker it reaches."""
