"""report.html: its page, its charts and their templates."""
