"""Time and peak memory of GEO at its paper's size, on the bundled data.

    python benchmarks/geo.py [--paths N]

Ages 5-85 in 50 years are fitted, and simulated for 51 more (the paper's 2010 to 2060) through all
4,050 observed cells. The exit status is 1 if the process reaches 2 GB.
Needs Linux or macOS.
"""

import argparse
import resource
import sys
import time

import mortxl

LIMIT_MB = 2000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=1000)
    paths = parser.parse_args().paths
    data = mortxl.example("usa").select(ages=(5, 85), years=(1970, 2019))
    start = time.process_time()
    fit = mortxl.fit("GEO", data, target="male")
    fitted = time.process_time()
    rates = fit.simulate(51, paths=paths).collect()
    end = time.process_time()
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(f"fit {fitted - start:.1f} s of CPU; {rates.shape} simulated in {end - fitted:.1f} s")
    print(f"peak memory {peak:.0f} MB")
    return int(peak >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
