"""Sizes beyond which input is refused. All are far above real use; docs/formats.md lists them."""

LINE_BYTES = 1_000_000
UNPACKED_BYTES = 1_000_000_000_000
# Workbooks, side tables and maps are held in memory whole.
WHOLE_BYTES = 2_000_000_000
# Survey text packs about 10 to 1. The ratio is judged only beyond UNPACK_FREE_BYTES.
UNPACK_RATIO = 200
UNPACK_FREE_BYTES = 50_000_000
COLUMNS = 20_000
YAML_BYTES = 1_000_000
YAML_NODES = 50_000
NESTING_DEPTH = 50
SHEETS = 100
