"""The Stable-Baselines3 policy, its trainers, decoding and storage. Nothing here knows a problem by name."""
