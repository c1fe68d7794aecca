"""The plant: a fleet on a site's guide paths, with traffic, batteries and a log of orders."""
