"""A quoted cell comes out as it went in, wherever it stands."""

import csv
import io

import pytest

from tests.readers.test_roles import records

TEXTS = ["a\nb", "a\n\nb", "a\n# b", 'say "x"\n"y" z', "a\nDate: 2020-01-01\nb", "a,b;c|d\te f"]


def written(rows, separator):
    content = io.StringIO()
    csv.writer(content, delimiter=separator, lineterminator="\n").writerows(rows)
    return content.getvalue()


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("every", [1, 7])
def test_two_such_cells_in_a_record(tmp_path, separator, text, every):
    notes = [text if k % every == 0 else "calm" for k in range(20)]
    rows = [[note, k, f"{47 + k / 2000:.4f}", "15.0", note, 48_000] for k, note in enumerate(notes)]
    found = records(tmp_path, written([["pilot", "fid", "lat", "lon", "operator", "mag"], *rows], separator))
    assert (found.rejected, found.midnight) == ([], None)
    assert found.table["input:pilot"].tolist() == found.table["input:operator"].tolist() == notes


@pytest.mark.parametrize("separator", ",;\t| ")
def test_a_quoted_name_may_hold_every_separator(tmp_path, separator):
    rows = [[k, f"{47 + k / 2000:.4f}", "15.0", 48_000] for k in range(20)]
    found = records(tmp_path, written([["fid", "lat", "lon", TEXTS[-1]], *rows], separator))
    assert (len(found.table), found.passed) == (20, [TEXTS[-1]])
