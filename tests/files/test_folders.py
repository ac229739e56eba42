"""Which files of a folder are read, and as what."""

import gzip

from tests.files.samples import CLEAN, codes, errors, read, sample, text_of


def test_a_gzipped_table_is_read_like_any_other(tmp_path):
    network = sample(tmp_path, lanes=None)
    (network / "lanes.csv.gz").write_bytes(gzip.compress(text_of("lanes").encode()))
    assert read(network) == (CLEAN, [])


def test_a_gzipped_table_that_is_cut_short_is_refused(tmp_path):
    network = sample(tmp_path, lanes=None)
    (network / "lanes.csv.gz").write_bytes(gzip.compress(text_of("lanes").encode())[:-12])
    assert codes(errors(network)) == ["BAD_FILE"]
