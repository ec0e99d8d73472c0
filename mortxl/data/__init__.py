"""Experience (population x age x year), and the readers that make it."""
