"""The yardstick: a streaming read and write with PyArrow, every cell as text. python copy_table.py FILE TARGET"""

import sys

import pyarrow as pa
from pyarrow import csv

source, target = sys.argv[1:]
with csv.open_csv(source) as reader:
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(reader.schema.names, pa.string()))
unquoted = csv.WriteOptions(quoting_style="none")
with (
    csv.open_csv(source, convert_options=as_text) as reader,
    csv.CSVWriter(target, reader.schema, write_options=unquoted) as writer,
):
    for batch in reader:
        writer.write_batch(batch)
