"""From the stamps in a sensor's files to places on a survey's flights."""
