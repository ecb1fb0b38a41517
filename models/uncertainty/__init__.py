"""What is not known of a scenario: the distributions of its keys, and how much each one matters."""
