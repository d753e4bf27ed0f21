import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from slsi.cases import CASES, FILE_CASES
from slsi.cli import COMMANDS
from slsi.models import MODELS
from slsi.options import option_names
from slsi.simulation.plan import find_case, option_groups


def imported_by(statements):
    script = f"import sys\n{statements}\nprint(*sys.modules)"
    tests = Path(__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tests, capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_help_and_the_list_of_cases_import_nothing_heavy():
    modules = imported_by("from slsi.cli import main; main(['--help']); main(['cases'])")
    assert not modules & {"numpy", "xarray", "netCDF4", "tqdm"}


def test_a_run_from_the_command_line_does_not_import_xarray(tmp_path):
    run = f"assert main(['run', 'toy', '-o', {str(tmp_path / 'out.nc')!r}]) == 0"
    setup = "from running import toy; toy.CASES.update(toy.TOY_CASES); from slsi.cli import main"
    assert not imported_by(f"{setup}\n{run}") & {"xarray", "pandas"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        cli(f"{command} --help")
    assert f"usage: slsi {command}" in capsys.readouterr().out


@pytest.mark.parametrize("key", [*CASES, *FILE_CASES])
def test_each_case_is_well_declared(key):
    name, _, variant = key.partition("/")
    case = find_case(name, variant or None)
    assert case.model.kind in MODELS
    names = [name for group in option_groups(case).values() for name in option_names(group)]
    assert set(case.defaults) <= set(names)
    assert {name for name in names if names.count(name) > 1} <= {"start"}


def test_a_run_without_an_output_name_takes_one_that_is_free(cli):
    status, printed = cli("run toy")
    assert status == 0
    assert "2000-01-03 00:00" in printed
    assert "amplitude" in printed
    assert cli("run --height -2 --model other --quiet toy") == (0, "")
    assert xr.load_dataset("toy.nc").wave[0, 0] == 1
    second = xr.load_dataset("toy-2.nc")
    assert (second.wave[0, 0], second.model) == (-2, "other-toy")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rnu toy", "Did you mean 'run'"),
        ("toy", "slsi run toy"),
        ("run", "slsi cases"),
        ("run tyo", "Did you mean 'toy'"),
        ("run --days 1 tyo", "Did you mean 'toy'"),
        ("run missing.toml", "missing.toml cannot be read"),
        ("run toy --dyas 1", "Did you mean '--days'"),
        ("run toy --days", "expected one argument"),
        ("run toy --days -1", "days cannot be"),
        ("run toy --days nan", "days cannot be"),
        ("run toy --dt 60", "with its unit"),
        ("run toy --dt 1e-30s", "dt"),
        ("run toy --every 0h", "positive"),
        ("run toy --start 2022-02-30", "start cannot be"),
        ("run toy --model none", "Choose from: toy, other"),
        ("run toy extra", "extra"),
        ("run toy -o nowhere/out.nc", "does not exist"),
        ("run toy -o .", "is a folder"),
        ("run toy -o " + "x" * 300, "cannot be written"),
        ("resume missing.nc", "cannot be read"),
    ],
)
def test_a_mistake_gets_one_paragraph_and_status_2(cli, command, message):
    status, printed = cli(command)
    assert status == 2
    assert message in printed
    assert printed.count("\n") == 1
    assert not list(Path().iterdir())


def test_instability_is_status_3_and_a_warning_is_one_line(cli):
    status, printed = cli("run toy --growth 3 --dt 50min --every 1h --quiet")
    assert status == 3
    warning, error = printed.splitlines()
    assert warning.startswith("slsi: warning: Steps of 50min")
    assert error.startswith("slsi: error: The run went unstable")
    assert "is a run's output" in cli("resume toy.nc")[1]


def test_cases_and_info(cli):
    assert "a toy (also --model other)" in cli("cases")[1]
    status, printed = cli("info")
    assert status == 0
    assert all(word in printed for word in ("vector path", "OpenMP", "threads", "numpy", "extra grib"))
