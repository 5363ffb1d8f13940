"""Workers that die are logged and replaced, whatever else has happened."""

import os
import shutil
import signal

from benchmarks.harness import family
from tests.app.running import dansru, marcxml, serving, until


def workers(server):
    found = []
    for pid in family(server.process.pid)[1:]:
        with open(f"/proc/{pid}/cmdline") as command:
            found += [int(pid)] * ("spawn_main" in command.read())
    return found


def test_a_worker_starts_with_no_postgresql_and_no_metrics_folder(postgresql, tmp_path):
    url = postgresql.new_database()
    dansru("load", "-", "--store", url, input=marcxml(1, "Owls"))
    with serving(
        "serve", "--store", url, "--workers", 2, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as server:
        until(lambda: len(workers(server)) == 2)
        shutil.rmtree(next(tmp_path.glob("dansru-metrics-*")))
        postgresql.stop()
        try:
            for pid in workers(server):
                os.kill(pid, signal.SIGKILL)
            assert server.http.get("/-/health").status_code == 503
        finally:
            postgresql.start()
        assert server.hits("owls") == ["1"]
        assert server.http.get("/-/metrics").status_code == 200
        assert server.log.read_text().count("died with exit status -9") == 2

        before = workers(server)
        os.kill(before[0], signal.SIGKILL)
        until(lambda: set(workers(server)) - set(before))
        os.kill((set(workers(server)) - set(before)).pop(), signal.SIGKILL)  # while it starts
        server.process.terminate()
        assert server.process.wait(25) == 0
