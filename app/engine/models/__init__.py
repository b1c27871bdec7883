"""How promises are kept in the two families of model, whatever the policy."""
