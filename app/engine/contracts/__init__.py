"""The engine's vocabulary: what suppliers offer, what customers ask for, and what we answer."""
