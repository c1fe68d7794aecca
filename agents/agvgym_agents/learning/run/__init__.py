"""A training run, whatever its trainer: settings, validation, checkpoints and the verdict."""
