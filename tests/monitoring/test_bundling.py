import pytest

from hgp_monitoring.page.bundling import bundle

USES_B = 'import { b } from "./b.js";\nexport const a = b;\n'


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("const b = 1;\n", "a.js imports b, which b.js lacks"),
        ('import { a } from "./a.js";\nexport const b = a;\n', "cycle"),
    ],
)
def test_an_import_that_cannot_work_is_refused(source, fault):
    with pytest.raises(ValueError, match=fault):
        bundle("a", {"a": USES_B, "b": source}.__getitem__)
