"""Time JiTCDDE, without its compilation, at each tolerance given as an argument.

Prints: workload, method, tolerance, seconds, final state.
"""

import sys
import time
import warnings

from jitcdde import UnsuccessfulIntegration, jitcdde, t, y


def report(name: str, rates: list[object], history: list[float], end: float) -> None:
    """Print the least of three times for each tolerance."""
    solver = jitcdde(rates, verbose=False)
    solver.compile_C(verbose=False)
    for tolerance in map(float, sys.argv[1:]):
        seconds, state = float("inf"), []
        try:
            for _ in range(3):
                solver.purge_past()
                solver.constant_past(history)
                solver.set_integration_parameters(
                    rtol=tolerance, atol=tolerance, first_step=1e-3, min_step=1e-14
                )
                start = time.perf_counter()
                solver.adjust_diff(1e-10)
                state = list(solver.integrate(end))
                seconds = min(seconds, time.perf_counter() - start)
        except UnsuccessfulIntegration:
            continue
        print(name, "default", tolerance, seconds, *map(float, state))
        if seconds > 0.3:
            break


def main() -> None:
    """Run both workloads."""
    warnings.simplefilter("ignore")
    past = y(0, t - 17)
    report("W1", [0.2 * past / (1 + past**10) - 0.1 * y(0)], [1.2], 500)
    zhou = [
        y(0) * (3 - y(0) - y(1, t - 1.8)),
        y(1) * (1.5 * y(0, t - 1.8) - 1 - y(1)) + 0.5 * y(2),
        2 * y(1) - y(2),
    ]
    report("W2", zhou, [1, 0.1, 0.5], 300)


if __name__ == "__main__":
    main()
