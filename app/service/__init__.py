"""The use cases. Each reads, decides and stores as one unit, and knows nothing of HTTP."""
