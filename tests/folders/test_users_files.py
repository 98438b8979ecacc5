"""bidadj removes or replaces only what it wrote, and only one writer has a folder."""

import os
import signal
import stat
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import IEEE9, start, wait_until

import bidadj

SWEEP = "sweep", IEEE9, "--stepsize", "0.01,0.02", "--jobs", 1


def errors(path="j.xml"):
    return [each.text for each in ElementTree.parse(path).iter("error")]


@pytest.mark.parametrize(
    ("first", "sign"), [(("run", IEEE9), "checkpoint.json"), (SWEEP, "journal.jsonl")]
)
def test_a_second_writer_is_refused(cli, first, sign):
    endless = "--engine", "cvxpy", "--iterations", 10**6, "--junit", "j.xml"
    cli("run", IEEE9, "--junit", "j.xml")
    process = start(*first, *endless, "--out", "busy")
    wait_until(Path("busy", sign).exists, process)
    for second in (("run", IEEE9), ("run", IEEE9, "--force"), (*SWEEP, "--force")):
        assert "still running" in cli(*second, "--out", "busy", status=2).stderr
    cli("report", "busy", status=2)
    assert Path("busy", sign).exists() and errors() == ["bidadj did not finish."]
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert process.returncode == 130 and errors() == ["Interrupted."]


@pytest.mark.slow
def test_of_two_runs_that_start_together_only_one_has_the_folder(cli):
    both = [start("run", IEEE9, "--seed", seed, "--out", "run") for seed in (1, 2)]
    statuses = [process.wait() for process in both]
    assert sorted(statuses) == [0, 2]
    assert bidadj.read_results("run").summary["seed"] == 1 + statuses.index(0)


@pytest.mark.parametrize(
    "name", ["runs/2/summary.json", "runs/1/scenario.yaml.partial", "runs/1", "runs"]
)
def test_a_users_file_where_a_runs_tables_would_go_stays(cli, name):
    (mine := Path("s", name)).parent.mkdir(parents=True)
    mine.write_text("mine")
    assert "stays" in cli(*SWEEP, "--tables", "--force", "--out", "s", status=2).stderr
    assert mine.read_text() == "mine"


@pytest.mark.slow
def test_force_clears_each_runs_folder_of_its_own_files_alone(cli):
    cli(*SWEEP, "--tables", "--out", "s")
    cli("report", "s/runs/1")
    Path("s/runs/2/notes.txt").write_text("mine")
    cli(*SWEEP, "--tables", "--force", "--out", "s")
    assert not Path("s/runs/1/report.html").exists()
    cli(*SWEEP, "--force", "--out", "s")
    assert sorted(map(str, Path("s/runs").rglob("*"))) == ["s/runs/2", "s/runs/2/notes.txt"]


def test_a_name_that_a_run_used_for_a_while_is_the_users_again(cli):
    cli("run", IEEE9, "--iterations", 20_000, "--out", "run")
    Path("run/checkpoint.json").write_text("mine")
    assert "stays" in cli("run", IEEE9, "--out", "run", "--force", status=2).stderr


def test_junit_goes_into_a_pipe_and_leaves_it_a_pipe(cli):
    os.mkfifo("pipe")
    process = start("run", IEEE9, "--junit", "pipe")
    assert "<testsuites" in Path("pipe").read_text()
    assert process.wait() == 0 and stat.S_ISFIFO(Path("pipe").stat().st_mode)


def test_junit_keeps_a_link_and_another_tools_report(cli):
    Path("empty.xml").touch()
    Path("link.xml").symlink_to("empty.xml")
    cli("run", IEEE9, "--junit", "link.xml")
    assert Path("link.xml").is_symlink() and errors("empty.xml") == []
    Path("theirs.xml").write_text('<?xml version="1.0"?><testsuites name="pytest"/>')
    assert "stays" in cli("run", IEEE9, "--junit", "theirs.xml", status=2).stderr


@pytest.mark.parametrize("mistake", [("--vary", "load.9=1"), ("--seeds", 0), ("--no-such-option",)])
def test_a_sweep_that_fails_on_its_input_replaces_a_passing_report(cli, mistake):
    cli(*SWEEP, "--junit", "j.xml")
    assert errors() == []
    cli(*SWEEP, *mistake, "--junit", "j.xml", status=2)
    assert len(errors()) == 1
