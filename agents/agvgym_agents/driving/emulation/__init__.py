"""Virtual vehicles. They share no code with the dispatcher."""
