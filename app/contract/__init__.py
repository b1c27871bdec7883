"""The public contract: validates what callers send, and translates between their terms and the engine's."""
