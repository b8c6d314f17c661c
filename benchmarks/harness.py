"""Clocks, a memory gauge and cached mean fields. Run a benchmark on an otherwise idle machine."""

import gc
import signal
import sys
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "data"))

import numpy as np  # noqa: E402
import psutil  # noqa: E402
from common import SCRATCH, Table, converge, molecule, new_mean_field  # noqa: E402


def results(about, name=None):
    """The table of the running script. Delete its file to measure again."""
    script = Path(sys.argv[0])
    path = script.parent / "results" / f"{name or script.stem}.csv"
    return Table(path, f"python benchmarks/{script.name}", about)


def timed(work, repeats=1):
    """The result, and the median of the seconds that it took."""
    seconds = []
    for _ in range(repeats):
        gc.collect()
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, float(np.median(seconds))


def patiently(work, patience):
    """As `timed`, but the result is None once `patience` seconds have passed."""

    def give_up(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(patience)
    try:
        return timed(work)
    except TimeoutError:
        return None, float(patience)
    finally:
        signal.alarm(0)


def gauged(work):
    """The result, its seconds, and the most MB that it added to the process."""
    process, done = psutil.Process(), threading.Event()
    gc.collect()
    readings = [process.memory_info().rss]

    def watch():
        while not done.wait(0.02):
            readings.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    result, seconds = timed(work)
    done.set()
    watcher.join()
    return result, seconds, (max(readings) - readings[0]) / 1e6


def hartree_fock(path, basis, symmetry=False, fitting="default"):
    """From the scratch folder if it is there, and then without its three-centre tensor."""
    mf = new_mean_field(molecule(path, basis, symmetry), "hf", fitting)
    saved = SCRATCH / f"{Path(path).stem}-{basis}-{symmetry}-{fitting}.npz"
    if not saved.exists():
        done = converge(mf)
        np.savez(saved, mo_energy=done.mo_energy, mo_coeff=done.mo_coeff, mo_occ=done.mo_occ)
    return mf.set(converged=True, **np.load(saved))


def warm_up():
    """Load the compiled kernels, as any second calculation finds them."""
    from common import own

    import mogw

    mf = hartree_fock(own("ethylene"), "cc-pvdz")
    mogw.G0W0(mf).kernel([7, 8])
    mogw.G0W0(mf).kernel()
    mogw.QSGW(mf, max_cycle=1).kernel()


def exponent(sizes, costs):
    return float(np.polyfit(np.log(sizes), np.log(costs), 1)[0])
