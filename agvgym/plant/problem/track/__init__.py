"""The guide paths as the planner drives them: where a vehicle can stand, who is then in its way, and how it turns."""
