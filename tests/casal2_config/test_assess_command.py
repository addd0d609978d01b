import json

import pytest
from assessment.real_models import reference

from srlib.cli import main


def test_assess_fits_a_configuration(outside, capsys):
    entry = outside / "new-zealand" / "orh" / "config" / "betadiff_casal_flags_on_low_tol" / "config.csl2"
    assert main(["assess", str(entry), "--json"]) == 0
    found, casal2 = json.loads(capsys.readouterr().out), reference(outside, "orh", "mpd_stored_2022")
    # Casal2's mode is printed to three decimals.
    assert found["converged"] and round(found["objective"], 3) == casal2["total"]
    assert found["parameters"]["B0"] == pytest.approx(casal2["parameters"]["B0"], rel=1e-4)
    assert not any("bound" in note for note in found["notes"])


def test_assess_refuses_an_unsupported_block(small, capsys):
    (small / "estimation.csl2").write_text("\n@time_varying m\n", encoding="utf-8")
    assert main(["assess", str(small / "config.csl2"), "--json"]) == 2
    printed = capsys.readouterr()
    assert f"{small / 'estimation.csl2'}, line 2: @time_varying m is not supported" in printed.err
    assert printed.out == ""
