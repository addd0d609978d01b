"""Write a model as a folder, for tests and benchmarks that go through the reader."""

from pathlib import Path

import numpy as np
import tomli_w

from srlib.assessment.table_checks import COLUMNS


def write_model(model, folder):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    content = {"format_version": 1, **model.spec.model_dump(exclude_defaults=True)}
    (folder / "model.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
    for name in COLUMNS:
        if len(table := getattr(model, name)):
            table.replace(np.inf, np.nan).to_csv(folder / f"{name}.csv", index=False)
