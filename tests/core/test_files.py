import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hgp_core import decode_text

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-32"]
TABLE = "source,target\nZürich,Café\n€,b\n"


@settings(deadline=None, derandomize=True)
@given(st.text(st.characters(categories=["L", "N", "P", "S", "Zs"])), st.sampled_from(UNICODE))
def test_any_text_in_unicode_reads_as_it_was_written(text, encoding):
    assert decode_text(text.encode(encoding), "a.csv") == text


@pytest.mark.parametrize("encoding", [*UNICODE, "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", [TABLE, "ID3,ID4\n", "PAR1,PAR2\n", "1 2\n2 3\n\x1a"])
def test_unicode_needs_no_warning_even_if_it_begins_like_a_binary_file(caplog, text, encoding):
    assert decode_text(text.encode(encoding), "a.csv") == text
    assert not caplog.text


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize(
    "text", [TABLE, "ß;Œ\n", "a,b\n" * 2_000_000 + TABLE], ids=["table", "tiny", "late"]
)
def test_what_a_spreadsheet_on_windows_saves_is_read_with_a_warning(caplog, mark, text):
    assert decode_text(mark + text.encode("cp1252"), "a.csv") == text
    assert caplog.messages == ["a.csv: it is not UTF-8, and is read as Windows-1252"]
