import pytest

import derivations
import kntheory as kn


@pytest.mark.long
def test_a_figure_holds_its_numbers_and_shows_itself():
    drawn = derivations.figure(2, nodes=2000, runs=2)
    theory = [row for row in drawn.rows if row["series"] == "theory" and row["panel"] == "a"]
    row = theory[-20]
    model = kn.Model(k=row["k"], n=row["n"], theta=row["theta"])
    assert row["y"] == pytest.approx(kn.solve(model, p_node=row["x"]).S)
    assert "2 runs on 2,000 nodes" in drawn.caption
    assert drawn._repr_png_()[0].startswith(b"\x89PNG")


def test_an_unknown_figure_is_refused():
    with pytest.raises(kn.ParameterError, match="choose from fig1"):
        derivations.figure(6)
