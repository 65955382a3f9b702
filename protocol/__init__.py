"""What agents and coordinator agree on."""
