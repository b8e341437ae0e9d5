"""What a release offered keeps working: its names, flags, outputs and stored files."""

import importlib
import inspect
import json
import shlex
import shutil
from functools import reduce

import pytest
from helpers import ROOT
from typer.main import get_command

import kntheory as kn
import sim
from kntheory_cli.main import app

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(section):
    return [
        pytest.param(key, value, id=f"{release.name} {key}")
        for release in RELEASES
        for key, value in json.loads((release / "interface.json").read_text())[section].items()
    ]


def assert_keeps(now, then, tolerance):
    """Everything recorded is still there. New keys may have joined it."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys()
        for key in then:
            assert_keeps(now[key], then[key], tolerance)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_keeps(*pair, tolerance)
    else:
        assert type(now) is type(then)
        assert now == (pytest.approx(then, rel=tolerance, abs=0) if type(then) is float else then)


@pytest.mark.parametrize(("name", "parameters"), recorded("python"))
def test_a_released_name_takes_the_same_calls(name, parameters):
    module, path = name.split(":")
    found = reduce(getattr, path.split("."), importlib.import_module(module))
    if parameters is None:
        return
    now = inspect.signature(found).parameters
    for place, (parameter, kind, required) in enumerate(parameters):
        # No caller names the instance, and a symbol may be called "self".
        assert now[parameter].kind.name == kind or (place, parameter) == (0, "self")
        assert required or kind.startswith("VAR") or now[parameter].default is not inspect._empty
        assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[place] == parameter
    for added in now.keys() - {parameter for parameter, _, _ in parameters}:
        assert now[added].default is not inspect._empty or now[added].kind.name.startswith("VAR")


@pytest.mark.parametrize(("command", "flags"), recorded("flags"))
def test_a_released_command_takes_the_same_flags(command, flags):
    root = get_command(app)
    found = root.commands[command]
    context = found.make_context(
        command, [], root.make_context("", [], resilient_parsing=True), resilient_parsing=True
    )
    assert set(flags) <= {flag for option in found.get_params(context) for flag in option.opts}


@pytest.mark.parametrize(("line", "printed"), recorded("json"))
def test_a_released_command_prints_the_same(line, printed, request, capsys, monkeypatch):
    monkeypatch.chdir(ROOT / "tests")  # which holds files/
    words = [
        str(request.getfixturevalue("data").parent / word) if word.startswith("data/") else word
        for word in shlex.split(line)
    ]
    app([*words, "--json"], standalone_mode=False)
    # A seeded run keeps its bits. A solver keeps its promised accuracy.
    assert_keeps(json.loads(capsys.readouterr().out), printed, 0 if "--seed" in words else 1e-12)


@each_release
def test_a_stored_simulation_opens_whole(release):
    stored = json.loads((release / "simulation.json").read_text())
    assert_keeps(sim.load(release / "simulation.json").to_dict(), stored, 0)


@each_release
@pytest.mark.filterwarnings("error")
def test_a_stored_checkpoint_resumes_to_the_stored_simulation(release, tmp_path):
    then, new_runs = sim.load(release / "simulation.json"), []
    now = sim.simulate(
        *(then.model, then.axis, then.values, then.nodes, then.runs),
        checkpoint=shutil.copy(release / "checkpoint.json", tmp_path),
        on_run=new_runs.append,
    )
    assert len(new_runs) == 7
    assert_keeps(now.to_dict(), json.loads((release / "simulation.json").read_text()), 0)


@each_release
def test_a_stored_hypergraph_opens_whole(release, tmp_path):
    h = kn.read_hypergraph(release / "hypergraph.hif.json")
    assert list(h.node_labels) == ["Zoë", 7, "007", "alone"]
    assert h.anchors.tolist() == [False, True, False, False]
    kn.write_hif(h, tmp_path / "again.json")
    assert_keeps(
        json.loads((tmp_path / "again.json").read_text()),
        json.loads((release / "hypergraph.hif.json").read_text()),
        0,
    )
