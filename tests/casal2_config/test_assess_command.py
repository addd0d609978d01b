import json

from srlib.cli import main


def test_assess_fits_a_configuration(outside, capsys):
    entry = outside / "new-zealand" / "orh" / "config" / "betadiff_casal_flags_on_low_tol" / "config.csl2"
    assert main(["assess", str(entry), "--json"]) == 0
    # Casal2's stored mode for this model, printed to three decimals.
    assert round(json.loads(capsys.readouterr().out)["objective"], 3) == 111.189


def test_assess_refuses_an_unsupported_block(small, capsys):
    (small / "estimation.csl2").write_text("\n@time_varying m\n", encoding="utf-8")
    assert main(["assess", str(small / "config.csl2"), "--json"]) == 2
    printed = capsys.readouterr()
    assert f"{small / 'estimation.csl2'}, line 2: @time_varying m is not supported" in printed.err
    assert printed.out == ""
