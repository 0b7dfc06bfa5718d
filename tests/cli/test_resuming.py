"""Runs that fail, are interrupted, and go on."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import ase.io
import numpy as np
import pytest
from small_files import CO, carbon_monoxide, charges, command_line, written_charges

from qte.io.partial import PartialFile

WHOLE = "".join(CO.replace("1.12", str(distance)) for distance in (4, 2, 5, 6)) + "1\n\nH 0 0 0\n"
BROKEN = WHOLE.replace("0 0 6", "0 0 six")


def fail_with_a_checkpoint(flags):
    Path("in.xyz").write_text(BROKEN)
    assert charges(f"in.xyz {flags} --checkpoint-every 0") == 1
    Path("in.xyz").write_text(WHOLE)


def test_restart_goes_on_as_if_never_stopped():
    ase.io.write("in.xyz", carbon_monoxide(4, 2, 5, 6))
    assert charges("in.xyz -o whole.xyz.gz --model qte --relaxation 3") == 0
    assert charges("in.xyz --index :2 --model qte --relaxation 3 --save state") == 0
    assert charges("in.xyz --index 2: -o out.xyz --restart state --save state") == 0
    np.testing.assert_allclose(written_charges(), written_charges("whole.xyz.gz")[4:], atol=1e-7)


def test_failure_names_the_frame_and_leaves_files_as_they_were(capsys):
    ase.io.write("in.xyz", carbon_monoxide(*[1.12] * 7, np.nan))
    Path("out.xyz").write_text("old")
    assert charges("in.xyz -o out.xyz --save state") == 1
    assert capsys.readouterr().err.startswith("qte: error: in.xyz, frame 7: ")
    assert Path("out.xyz").read_text() == "old"
    assert sorted(os.listdir()) == ["in.xyz", "out.xyz"]


@pytest.mark.parametrize("name", ["out.xyz", "out.json", "out.csv.gz", "out.dump", "out.data"])
def test_a_resumed_run_writes_what_an_unbroken_one_does(name, capsys):
    flags = f"-o {name} --model qte --index :4"
    Path(name).write_text("old")
    fail_with_a_checkpoint(flags)
    assert "2 frames are kept in" in capsys.readouterr().err
    assert Path(name).read_text() == "old"
    with open(f"{name}.partial/output", "a") as file:
        file.write("what a killed run wrote after its checkpoint")
    assert charges(f"in.xyz {flags} --resume") == 0
    resumed = Path(name).read_bytes()
    assert charges(f"in.xyz {flags} --resume") == 0  # from the start, as there is no checkpoint now
    unpack = gzip.decompress if name.endswith("gz") else bytes
    assert unpack(resumed) == unpack(Path(name).read_bytes())
    assert sorted(os.listdir()) == ["in.xyz", name]


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("", WHOLE, "add --resume"),
        ("--resume --model qte", WHOLE, "other settings"),
        ("--resume --forces", WHOLE, "other settings"),
        ("--resume --index 1:", WHOLE, "other frames"),
        ("--resume", WHOLE.replace("0 0 4", "0 0 3"), "other frames"),
        ("--resume --index :2", WHOLE, "no frame beyond the checkpoint"),
    ],
)
def test_a_checkpoint_serves_only_its_own_run_and_survives_others(flags, text, message, capsys):
    fail_with_a_checkpoint("-o out.xyz")
    Path("other.xyz").write_text(text)
    assert charges(f"other.xyz -o out.xyz {flags}") == 1
    assert message in capsys.readouterr().err
    assert Path("out.xyz.partial/checkpoint.json").exists()
    assert charges("in.xyz -o out.xyz --resume") == 0


def test_two_runs_cannot_write_one_file_and_a_strangers_directory_is_safe(capsys):
    Path("in.xyz").write_text(CO)
    first = PartialFile("out.xyz")
    assert charges("in.xyz -o out.xyz") == 1
    assert "another run" in capsys.readouterr().err
    first.close(keep=False)
    Path("out.xyz.partial/mine").mkdir(parents=True)
    assert charges("in.xyz -o out.xyz") == 1
    assert os.listdir("out.xyz.partial") == ["mine"]


@pytest.mark.parametrize(
    ("number", "n_ranks"), [(signal.SIGINT, None), (signal.SIGINT, 2), (signal.SIGKILL, None)]
)
def test_a_signal_stops_the_run_and_it_resumes_on_one_rank(number, n_ranks):
    Path("in.xyz").write_text("".join(CO.replace("1.12", str(2 + n % 5)) for n in range(20_000)))
    line = command_line("charges in.xyz -o out.xyz --model qte --checkpoint-every 0", n_ranks)
    with subprocess.Popen(
        line,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            deadline = time.monotonic() + 60
            while not Path("out.xyz.partial/history-2.qte").exists() and time.monotonic() < deadline:
                time.sleep(0.005)
            process.send_signal(number)
            error = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode != 0
    assert "Traceback" not in error
    assert number == signal.SIGKILL or error.count("qte: error: interrupted") == 1
    assert not Path("out.xyz").exists()
    stop = json.loads(Path("out.xyz.partial/checkpoint.json").read_text())["frames"] + 3
    assert charges(f"in.xyz -o out.xyz --model qte --index :{stop} --resume") == 0
    assert charges(f"in.xyz -o whole.xyz --model qte --index :{stop}") == 0
    np.testing.assert_allclose(written_charges(), written_charges("whole.xyz"), rtol=0, atol=1e-9)


def test_a_run_that_began_without_heat_or_a_stated_charge_goes_on_so(capsys):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "checkpoint-0.1.0", ".", dirs_exist_ok=True)
    Path("in.xyz").write_text(Path("in.xyz").read_text().replace("\n\n", "\ncharge=1\n"))
    assert charges("in.xyz -o out.xyz --relaxation 5 --resume") == 0
    assert "total charge is not used" in capsys.readouterr().err
    assert "heat" not in Path("out.xyz").read_text()
    assert written_charges().sum() == pytest.approx(0, abs=1e-9)
