"""A batch's runs: what one is, where they are worked, and how finished ones are kept."""
