"""The Stable-Baselines3 policy, its trainers, decoding and storage. Only `specifics` knows a problem by name."""
