"""Importing a month of OASIS's price CSV, against DuckDB copying its congestion rows to Parquet."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.processes import REPEATS, Process, run_command, run_python

NODES = 1500
TARGET = 1.5
_PRICES = """
    with prices as (
        select timestamp '2025-01-01 08:00' + to_hours(hour) as start, hour, 'NODE' || node || '_7_N001' as name,
            30 + hour % 24 as energy, (hash(node, hour) % 2000000)::int / 1e5 - 10 as congestion,
            (hash(hour, node, 1) % 200000)::int / 1e5 - 1 as loss, node
        from range({nodes}) nodes(node), range(744) hours(hour)
    )
    select strftime(start, '%Y-%m-%dT%H:%M:%S-00:00') as INTERVALSTARTTIME_GMT,
        strftime(start + interval 1 hour, '%Y-%m-%dT%H:%M:%S-00:00') as INTERVALENDTIME_GMT,
        (start - interval 8 hour)::date as OPR_DT, hour % 24 + 1 as OPR_HR, 0 as OPR_INTERVAL,
        name as NODE_ID_XML, name as NODE_ID, name as NODE, 'DAM' as MARKET_RUN_ID, part as LMP_TYPE,
        item as XML_DATA_ITEM, name as PNODE_RESMRID, 'ALL' as GRP_TYPE, 1 as POS,
        ([energy + congestion + loss, congestion, energy, loss][place])::decimal(12, 5) as MW, node as "GROUP"
    from prices, (
        values (1, 'LMP', 'LMP_PRC'), (2, 'MCC', 'LMP_CONG_PRC'), (3, 'MCE', 'LMP_ENE_PRC'),
            (4, 'MCL', 'LMP_LOSS_PRC')
    ) parts(place, part, item)
    order by hour // 24, node, place, hash(hour, node)
"""
_COPY = """
import duckdb, sys
rows = duckdb.read_csv(sys.argv[1]).filter("LMP_TYPE = 'MCC'")
rows.select("INTERVALSTARTTIME_GMT, NODE, MW as mcc_usd_per_mwh").write_parquet(sys.argv[2], compression="zstd")
"""


def write_prices(path: Path, nodes: int) -> None:
    """As OASIS writes PRC_LMP: a row for each part of each price, with a node's hours in no order."""
    with duckdb.connect() as database:
        database.execute("set enable_progress_bar = false")
        database.sql(_PRICES.format(nodes=nodes)).write_csv(str(path))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.importing", description=__doc__)
    parser.add_argument("--nodes", type=int, default=NODES)
    nodes = parser.parse_args().nodes
    with tempfile.TemporaryDirectory(prefix="crrlens-bench-") as scratch:
        prices, copy, case = (Path(scratch, name) for name in ("prices.csv", "copy.parquet", "case"))
        write_prices(prices, nodes)
        print(f"{nodes:,} nodes, {prices.stat().st_size / 1e6:,.0f} MB", flush=True)

        def both() -> tuple[Process, Process]:
            shutil.rmtree(case, ignore_errors=True)
            return run_command("import", prices, "--into", case), run_python("-c", _COPY, prices, copy)

        ours, theirs = map(min, zip(*(both() for _ in range(REPEATS)), strict=True))
        totals = [
            duckdb.read_parquet(str(path))
            .aggregate("count(*), sum(mcc_usd_per_mwh::decimal(12, 5))")
            .fetchall()
            for path in (copy, case / "prices" / "*.parquet")
        ]
    ratio, is_same = ours.seconds / theirs.seconds, totals[0] == totals[1]
    met = ratio <= TARGET and is_same
    print(
        f"{'PASS' if met else 'FAIL'}  Importing OASIS price CSV, against DuckDB: {ours}, {ratio:.2f}x its {theirs}"
        f"{'' if is_same else ', with other prices'} (target {TARGET}x)"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
