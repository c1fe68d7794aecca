"""What compiled code shares: records, random numbers, and the loops that step a batch and look ahead."""
