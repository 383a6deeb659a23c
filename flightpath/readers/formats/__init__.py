"""The formats. Each is one module, with one entry in the table in `readers/recognise.py`."""
