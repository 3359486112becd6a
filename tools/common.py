"""What the studies and benchmarks share."""

from concurrent.futures import ProcessPoolExecutor


def replicate(function, count):
    """function(0), function(1), ... on all cores."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, range(count), chunksize=10))


def print_row(cells, header=False):
    """One row of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    if header:
        print("|---" * len(cells) + "|", flush=True)
