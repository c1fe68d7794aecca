"""The guide paths of real sites, as their fleet managers store them."""
