"""Give columns of text their meaning, in the same way for every format: names, numbers, times and positions."""
