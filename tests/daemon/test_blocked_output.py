"""Standard output and error that are blocked or slow."""

import json
import subprocess
import sys
import time

from tests.support import named

LOGGER = """
import sys
from nwcd.daemon import outlet
from nwcd.daemon.log import Log
from nwcd.model.events.daemon import DISSEMINATED, INPUT_LATE

outlet._ORDINARY_BYTES = 20_000
outlet._CLOSING_SECONDS = {closing}
log = Log(patient={patient})
for number in range(3000):
    log(DISSEMINATED(file=str(number)))
log(INPUT_LATE(file="last"))
print("logged", file=sys.stderr, flush=True)
log.close()
"""
NOISY_WORKER = """
import threading
from pathlib import Path
from nwcd.config.daemon import DaemonSettings
from nwcd.daemon.pool import Pool
from nwcd.daemon.worker import Task

ended = threading.Event()
pool = Pool(DaemonSettings(workers=1), ended.set)
task = Task("os:write", (2, b"noise\\n" * 50_000), Path("trace"), 60)
pool.start(pool.lanes[0], task, lambda outcome: print(outcome.value, outcome.reason, flush=True))
ended.wait()
pool.collect()
pool.close()
"""


def start(program, **options):
    return subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
    )


def test_blocked_output_drops_ordinary_lines_first_and_says_how_many():
    with start(LOGGER.format(closing=60, patient=False)) as process:
        assert process.stderr.readline() == b"logged\n"
        log = [json.loads(line) for line in process.stdout]
    dropped = sum(line["count"] for line in named(log, "log_lines_dropped"))
    assert dropped > 0
    assert dropped + len(named(log, "disseminated")) == 3000
    assert named(log, "input_late", file="last")


def test_the_process_ends_though_its_output_stays_blocked():
    program = LOGGER.format(closing=0.1, patient=False).replace("20_000", "200_000")
    with start(program) as process:
        assert process.wait(60) == 0
        log = [json.loads(line) for line in process.stdout]
    assert 0 < len(log) < 3000


def test_a_patient_log_loses_nothing_to_a_slow_reader():
    log = []
    with start(LOGGER.format(closing=0, patient=True)) as process:
        for line in process.stdout:
            log.append(json.loads(line))
            time.sleep(0.0002)
    assert [line["file"] for line in log] == [*map(str, range(3000)), "last"]


def test_a_job_ends_though_standard_error_is_blocked(tmp_path):
    with start(NOISY_WORKER, cwd=tmp_path) as process:
        assert process.stdout.readline().strip() == b"300000"
        assert process.stderr.read().count(b"noise\n") == 50_000
