"""Runs the NWP job on a folder of GRIB files, with those that the task manager would give it."""

from datetime import timedelta
from types import SimpleNamespace
from unittest import mock

import numpy as np

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.io.nwp.choice import choose_nwp
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.model.scene import Geometry
from nwcd.products.nwp import jobs
from nwcd.store.workspace import load_nwp
from tests.inputs.grib_writer import OROGRAPHY_M, truth

CONFIG = make_config({"satellite": "MSG3"})
HOUR = timedelta(hours=1)


class Slot:
    def __init__(self, folder, time, config=CONFIG, centre=(47, 0)):
        grid = Grid.full_disk(config.platform).around(*centre, 60, 100)
        lat, lon = (angle.astype("f4") for angle in grid.latlon(*np.indices(grid.shape)))
        scene = SimpleNamespace(geometry=Geometry(grid, lat, lon, lat, lat, lat))
        arrivals = [inspect_nwp(path) for path in folder.iterdir() if path.is_file()]
        work = folder / "work"
        work.mkdir(exist_ok=True)
        request = SimpleNamespace(
            config=config,
            slot=time,
            work=work,
            files=choose_nwp(arrivals, time, config).files,
            layout=SimpleNamespace(cache=work),
        )
        with mock.patch.object(jobs, "load_scene", return_value=scene):
            self.result = jobs.prepare_nwp(request)
        self.log = {note.event.name: note.fields for note in self.result.notes}
        self.nwp = load_nwp(work)
        self.time = time
        self.lat = lat[::5, ::5].ravel()
        self.lon = lon[::5, ::5].ravel()

    def assert_holds(self, model, hours=None, where=slice(None)):
        """Check that the slot's columns are those of this model's known atmosphere."""
        nwp = self.nwp
        lat = self.lat[where]
        lon = self.lon[where]
        assert lat.size
        hours = (self.time - model.run) / HOUR if hours is None else hours
        expected = truth(lat[:, None], lon[:, None], nwp.pressure_pa, hours, model.offset)
        found = {"t": nwp.temperature_k, "u": nwp.u_ms, "v": nwp.v_ms}
        for name, field in found.items():
            np.testing.assert_allclose(nwp.at(field, lat, lon), expected[name], atol=0.2)
        skin = nwp.at(nwp.skin_temperature_k, lat, lon)
        np.testing.assert_allclose(skin, expected["skt"][:, 0], atol=0.2)
        np.testing.assert_allclose(nwp.at(nwp.orography_m, lat, lon), OROGRAPHY_M, atol=0.2)
