"""One module a file format. Each yields columns of text, and gives them no meaning."""
