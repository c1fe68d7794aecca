"""The cell as it runs: jobs arrive, things break down, times vary, and every decision takes effect now."""
