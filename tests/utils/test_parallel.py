"""Local processes, and a real Dask scheduler with two worker processes on loopback."""

import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from distributed import Client

import eeg2img
from eeg2img._utils._jobs import run_jobs, runs_here
from eeg2img.cli import main
from eeg2img.encoders import ENCODERS

WINDOWS = eeg2img.datasets.simulated(12, 20).windows(512)
FEATURES = {"model": "features", "features": "time,frequency", "classifier": "random-forest"}
GRID = {"classifier": ["random-forest", "logistic", "lda"]}


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, a client, and the workers' processes by name."""
    host, port = free_address()
    address, processes = f"tcp://{host}:{port}", {}

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", host, "--no-dashboard"]
        command += ["--dashboard-address", f"{host}:0"]
        processes[name] = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", str(port))
        for name in ("first", "second"):
            start(name, "worker", address, "--nthreads", "1", "--no-nanny", "--name", name)
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_is_killed(cluster):
    address, client, processes = cluster
    killed_at = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed_at and time.monotonic() < deadline:
            workers = client.scheduler_info()["workers"]
            for place, tasks in client.call_stack().items():
                if workers[place]["name"] == "first" and any(
                    "_fold.py" in str(s) for s in tasks.values()
                ):
                    processes["first"].kill()
                    killed_at.append(place)
            time.sleep(0.02)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    with eeg2img.parallel(scheduler=address):
        spread = eeg2img.compare(FEATURES, WINDOWS, GRID, folds=4)
        # Work that a job passes on to the cluster can deadlock it.
        assert dict(run_jobs([runs_here], "Jobs", "job")) == {0: True}
    killer.join()
    assert killed_at and len(client.scheduler_info()["workers"]) == 1
    for name, serial in eeg2img.compare(FEATURES, WINDOWS, GRID, folds=4).results.items():
        np.testing.assert_array_equal(spread.results[name].probabilities, serial.probabilities)


@pytest.mark.slow
def test_local_processes_give_the_serial_result_of_a_network_and_its_warnings(
    monkeypatch, tmp_path
):
    options = {"folds": 2, "epochs": 2}
    serial = eeg2img.evaluate("cnn1d", WINDOWS, **options)
    monkeypatch.setattr(eeg2img.Detector, "fit", lambda *_: pytest.fail("trained in this process"))
    with eeg2img.parallel(jobs=2):
        spread = eeg2img.evaluate("cnn1d", WINDOWS, **options, checkpoint=tmp_path)
        with pytest.warns(UserWarning, match="Too few groups"):
            eeg2img.evaluate("cnn1d", WINDOWS[WINDOWS.subjects < "sub03"], **options)
    np.testing.assert_allclose(spread.probabilities, serial.probabilities, atol=1e-5)
    assert len(list(tmp_path.glob("*.npz"))) == 2


@pytest.mark.slow
def test_workers_know_an_encoder_that_was_registered_here(monkeypatch):
    class Mirrored(eeg2img.encoders.Scalogram):
        def measure(self, signals):
            return super().measure(signals[:, ::-1])

    monkeypatch.setitem(ENCODERS, "mirrored", Mirrored)
    options = {"encoder": "mirrored", "backbone": None, "folds": 2}
    serial = eeg2img.evaluate("transfer", WINDOWS, **options)
    with eeg2img.parallel(jobs=2):
        spread = eeg2img.evaluate("transfer", WINDOWS, **options)
    np.testing.assert_allclose(spread.probabilities, serial.probabilities, atol=1e-4)


@pytest.mark.slow
def test_files_of_a_corpus_in_parallel_with_a_bad_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    eeg2img.Detector("line-length").fit(WINDOWS).save("model")
    (tmp_path / "data").mkdir()
    for recording in eeg2img.datasets.simulated(3, 30, seed=1):
        np.save(f"data/{recording.name}.npy", recording.data)
    np.save("data/short.npy", np.arange(9.0))
    outputs = []
    for jobs in ("1", "2"):
        for command in (["predict"], ["detect", "--explained", "0", "--out", jobs]):
            with pytest.raises(SystemExit) as end:
                main([*command, "model", "data", "--sfreq", "256", "--jobs", jobs])
            outputs.append(capsys.readouterr())
            assert end.value.code == 1 and "short" in outputs[-1].err
    assert outputs[0].out == outputs[2].out and outputs[0].out.count("\n") == 46
    written = [
        {path.name: path.read_bytes() for path in (tmp_path / jobs).glob("[!.]*")} for jobs in "12"
    ]
    assert written[0] == written[1] and len(written[0]) == 8


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr("eeg2img._utils._jobs._CONNECT_SECONDS", 0.2)
    with (
        pytest.raises(ConnectionError, match="dask scheduler"),
        eeg2img.parallel(scheduler="tcp://{}:{}".format(*free_address())),
    ):
        pass
