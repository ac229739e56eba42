"""Read, place and rate freight bills: `python benchmarks/history.py [BILLS]`.

It writes a year of bills as an American company exports them, from 10 warehouses to up to 20,000
ZIP codes, at a tenth of the size and at the full one (a million). Each is read with a rate card,
and with none so that one is fitted. It prints the seconds and the peak memory of a whole process
that calls `read_problem`.
"""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import zipcodes

from entrepot.problem.expansion.distances import Place, great_circle_km

SITES = ("08837", "30336", "60446", "75236", "92335", "98032", "80239", "43228", "38118", "32824")
MOST_CUSTOMERS = 20_000
HEADER = "PRO No,Ship Date,Origin City,Origin State,Origin Zip,Dest City,Dest State,Dest Zip"
HEADER += ",Weight (lb),Miles,Amount Paid"
ZONES, BREAKS = (250, 500, 1000, 1500, 4500), (0, 500, 1000, 2000, 5000, 10_000)


def rate(zone, step):
    return round(44 * 1.3**zone * 0.8**step, 2)


def write_bills(path, count):
    draw = random.Random(1)
    codes = {it["zip_code"]: it for it in zipcodes.list_all() if it["lat"] and it["long"]}
    places = {code: Place(float(it["lat"]), float(it["long"])) for code, it in codes.items()}
    mainland = [c for c, p in places.items() if 24 < p.latitude < 49 and -125 < p.longitude < -66]
    lanes = []
    for code in draw.sample(mainland, min(MOST_CUSTOMERS, count // 20)):
        miles = {s: 1.2 * great_circle_km(places[s], places[code]) / 1.609344 for s in SITES}
        near, next_nearest = sorted(SITES, key=miles.get)[:2]
        lanes += [(site, code, round(miles[site])) for site in [near] * 4 + [next_nearest]]
    days = [f"{date(2026, 1, 1) + timedelta(day):%m/%d/%Y}" for day in range(365)]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER.split(","))
        for number in range(count):
            start, stop, miles = draw.choice(lanes)
            weight = min(42_000, 20 + round(draw.lognormvariate(7.5, 1.3)))
            zone, step = sum(miles > z for z in ZONES), sum(weight >= b for b in BREAKS[1:])
            paid = min(max(95, weight * rate(zone, step) / 100), 450 + 2.4 * miles)
            written = f"{stop}-{draw.randrange(10_000):04}" if number % 10 == 0 else int(stop)
            origin = codes[start]["city"].upper(), codes[start]["state"], start
            destination = codes[stop]["city"].upper(), codes[stop]["state"], written
            amount = f" ${paid * draw.gauss(1, 0.05):,.2f} "
            writer.writerow(
                [number, draw.choice(days), *origin, *destination, weight, miles, amount]
            )


def write_tariffs(folder):
    rows = ["Miles,Min charge," + ",".join(f"{low}+" for low in BREAKS)]
    for zone, miles in enumerate(ZONES):
        rows.append(f"up to {miles},95," + ",".join(str(rate(zone, s)) for s in range(len(BREAKS))))
    (folder / "LTL rates per cwt.csv").write_text("\n".join(rows))
    (folder / "modes.csv").write_text(
        "Mode,Capacity (lb),Trip cost,Cost per mile\nTL,42000,450,2.4"
    )


def measure(folder):
    code = "import entrepot, sys; entrepot.read_problem(sys.argv[1], period_length='month')"
    command = [sys.executable, "-c", code, folder]
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:,.0f} MB"


def main():
    full = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    for count in full // 10, full:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            write_bills(folder / "freight bills.csv", count)
            print(f"{count:,} bills, fitting a card: {measure(folder)}", flush=True)
            write_tariffs(folder)
            print(f"{count:,} bills, with a card: {measure(folder)}", flush=True)


if __name__ == "__main__":
    main()
