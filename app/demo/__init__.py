"""The portfolios of `leasewise demo`. Their prices, places and demand are all generated."""
