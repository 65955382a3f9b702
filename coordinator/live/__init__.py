"""The coordinator under `--engine live`, where it plays the world and waits for no agent."""
