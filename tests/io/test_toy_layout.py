"""A whole new file layout, as CONTRIBUTING.md shows it."""

import re
from pathlib import Path

import pytest

import crmcore as crm
from crmcore._interop import result_readers

pytestmark = pytest.mark.heavy


def test_the_example_reads_files_and_objects(tmp_path, monkeypatch):
    guide = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", guide, re.DOTALL)
    names = {"__package__": "crmcore._interop", "__name__": "crmcore._interop.acme_results"}
    exec(code, names)
    reader = result_readers.Reader("Acme", names["is_saved"], names["read_saved"])
    settings, path = crm.sample_settings(2, 2, seed=1), tmp_path / "job.json"
    path.write_text('[{"clicks": ["ud", "ud", "dd"]}, {"clicks": ["uu"]}]')
    with pytest.raises(ValueError):
        crm.read_counts(path, settings, endian="big")

    monkeypatch.setattr(result_readers, "LAYOUTS", (reader, *result_readers.LAYOUTS))
    objects = [{"clicks": ["ud", "ud", "dd"]}, {"clicks": ["uu"]}]
    for records in (crm.read_counts(path, settings), crm.Records.from_results(settings, objects)):
        assert [r.to_counts(endian="big") for r in records] == [{"01": 2, "11": 1}, {"00": 1}]
