"""The algorithms of Christine Markarian, *Online Resource Leasing* (University of Paderborn, 2015).

Each has a small example that can be checked on paper, and that runs as a test. `docs/algorithms.md` has their
bounds, and says where they depart from the printed text.
"""
