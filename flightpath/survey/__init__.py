"""What the steps of the chain hand to each other, and to the writers."""
