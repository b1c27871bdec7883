"""The use cases, a file a subject. They know nothing of HTTP. The folders hold what stands around them."""
