"""The small real cases, unedited: winds, and forecasts that beat persistence."""

from datetime import datetime, timedelta

import netCDF4
import numpy as np

from tests.support import exported, read, run_jobs


def test_the_small_cases_give_winds_and_skilful_forecasts(shared, copy_case):
    names = [path.name for path in (shared / "data/cases").glob("goes16-20[12][90]*")]
    ratios = {}
    for root in map(copy_case, sorted(names)):
        run_jobs(root, lambda job: "BUFR" not in job and "VERIFY" not in job)
        assert len(read(exported(root, "HRW")[-1])["lat"]) >= 50
        for product in ("CMA", "CT"):
            observed = {
                path.name[-19:-3]: read(path)[product.lower()] for path in exported(root, product)
            }
            with netCDF4.Dataset(path := exported(root, "EXIM", f"EXIM-{product}")[0]) as file:
                leads, made = list(file["lead"][:]), read(path)[product.lower()]
            for lead in (30, 60):
                valid = datetime.fromisoformat(path.name[-19:-3]) + timedelta(minutes=lead)
                truth, forecast = observed[f"{valid:%Y%m%dT%H%M%SZ}"], made[leads.index(lead)]
                forecast = np.where(np.isnan(forecast), made[0], forecast)
                ratios.setdefault((product, lead), []).append(
                    [np.mean(f != truth) for f in (forecast, made[0])]
                )
    assert len(names) == 8
    for key, wrong in ratios.items():
        print(key, "share of wrong pixels, forecast and persistence:", np.mean(wrong, 0).round(3))
        assert np.subtract(*np.mean(wrong, 0)) < 0
