"""Races moac's kernels against PyTorch, ONNX Runtime, OpenVINO and the machine's own limits."""

import argparse
import os
import shlex
import sys
from pathlib import Path

SUITES = {
    "decode": "the seven decode shapes, against the peers and the limit, with sizes fixed and at run time",
    "half": "f16 and bf16 caches",
    "avx2": "built for AVX2, against PyTorch held to AVX2",
    "cliffs": "awkward sizes, against the nearest usual shape",
    "tiny": "one small call, against target c",
    "growth": "from 100,000 keys to 1,000,000",
    "plain": "target cpu against target c",
    "variants": "masks, windows, paged caches and other spellings, against plain GQA",
    "prefill": "causal attention over a prompt",
    "training": "forward and backward, and its memory",
    "matmul": "against NumPy's BLAS",
    "memory": "a stencil, layer norm and matvec, against a plain loop",
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/bench/run",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="suites:\n"
        + "".join(f"  {name:10}{about}\n" for name, about in SUITES.items())
        + "\nexample:\n  tools/bench/run decode --no-peers --shape 32/8x1024\n"
        + "\nThe exit status is 1 if an answer is wrong or a kernel does not build. A missed target is only reported.",
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help="default: all")
    parser.add_argument("--shape", action="append", default=[], metavar="TEXT", help="only rows whose name has TEXT")
    parser.add_argument("--no-peers", action="store_true", help="leave out the peers, which then need not be installed")
    parser.add_argument("--rounds", type=int, default=7, help="a time is the median of this many (default: 7)")
    parser.add_argument("--threads", type=int, default=2, help="for every contender (default: 2)")
    parser.add_argument("--smoke", action="store_true", help="shrink every shape, to test the benchmark itself")
    parser.add_argument("--target", default="cpu", choices=["cpu", "c"], help="the target to race (default: cpu)")
    parser.add_argument("--cc", help="the C compiler for the kernels")
    parser.add_argument("--cflags", default="", metavar="FLAGS", help="more flags for it")
    parser.add_argument("--moac-options", default="", metavar="OPTIONS", help="more options for moac compile")
    parser.add_argument("--output", type=Path, default=Path(), metavar="DIR", help="for the JSON, tables and chart")
    parser.add_argument("--python", metavar="PATH", help="an interpreter that has the packages already")
    options = parser.parse_args()
    for suite in options.suites:
        if suite not in SUITES:
            parser.error(f"there is no suite '{suite}'; there are {', '.join(SUITES)}")
    if options.rounds < 1 or not 1 <= options.threads <= len(os.sched_getaffinity(0)):
        parser.error(f"--rounds must be at least 1, and --threads from 1 to {len(os.sched_getaffinity(0))}")
    return options


def take_cores(threads: int) -> None:
    """Gives every library the same cores. They read these settings as they load, so this comes before their import."""

    def is_second_thread_of_a_core(cpu: int) -> bool:
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        return siblings.exists() and siblings.read_text().replace("-", ",").split(",")[0].strip() != str(cpu)

    os.sched_setaffinity(0, sorted(sorted(os.sched_getaffinity(0)), key=is_second_thread_of_a_core)[:threads])
    for name in list(os.environ):
        # Binding OpenMP's threads would also bind the main thread, and every pool that it starts, to one core.
        if name.startswith(("OPENBLAS_", "MKL_NUM_THREADS", "OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")):
            del os.environ[name]
    os.environ["OMP_NUM_THREADS"] = str(threads)


def main() -> int:
    options = parse_arguments()
    take_cores(options.threads)

    import report
    import suite_decode
    import suite_dense
    import suite_variants
    from suite import Settings

    settings = Settings(
        peers=not options.no_peers,
        rounds=options.rounds,
        smoke=options.smoke,
        filters=tuple(options.shape),
        target=options.target,
        cc=options.cc,
        cflags=tuple(shlex.split(options.cflags)),
        options=tuple(shlex.split(options.moac_options)),
    )
    suites = suite_decode.SUITES | suite_variants.SUITES | suite_dense.SUITES
    results = report.Results(report.describe_machine(settings, options.threads))
    print(results.heading(), flush=True)
    for name in options.suites or SUITES:
        if rows := list(report.with_progress(name, suites[name](settings))):
            results.suites[name] = rows
            print(report.table(name, rows), flush=True)
    if not results.suites:
        print("error: no row matches", file=sys.stderr)
        return 2
    results.save(options.output, chart=settings.peers)
    print(f"{results.summary()} The results are in {options.output}")
    return 1 if any(row.error for rows in results.suites.values() for row in rows) else 0


if __name__ == "__main__":
    sys.exit(main())
