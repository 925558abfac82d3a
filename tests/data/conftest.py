from types import SimpleNamespace

import pytest

from nova.data.options import DataOptions
from nova.data.table import open_table


@pytest.fixture
def load(tmp_path):
    """Reads texts, bytes or paths as one table, by default in time order."""

    def load(*contents, columns="u,y", in_time=True, **options):
        paths, notes = [], []
        for number, content in enumerate(contents):
            if isinstance(content, str | bytes):
                data = content.encode() if isinstance(content, str) else content
                content = tmp_path / f"{'abc'[number]}.dat"
                content.write_bytes(data)
            paths.append(content)
        settings = DataOptions(warn=lambda note: notes.append(str(note)), **options)
        with open_table(paths, settings, [columns]) as table:
            rows = table.read(table.columns(columns), in_time=in_time)
        return SimpleNamespace(
            values=rows.values.tolist(),
            lines=rows.lines.tolist(),
            breaks=rows.breaks.nonzero()[0].tolist(),
            period=table.period and table.period.value,
            notes=notes,
            table=table,
        )

    return load
