"""What no reader can avoid: a streaming read and write of a table with PyArrow. python copy_table.py FILE TARGET"""

import sys

from pyarrow import csv

source, target = sys.argv[1:]
with csv.open_csv(source) as reader, csv.CSVWriter(target, reader.schema) as writer:
    for batch in reader:
        writer.write_batch(batch)
