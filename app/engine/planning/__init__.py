"""The cheapest ways to serve demand that is already known. Policies, learners and models share them."""
