"""IASI level 1C against pybufrkit and in WMO's other sequences; IRS dwells; their intake."""

import bz2
import gzip
from datetime import UTC, datetime

import eccodes
import h5py
import numpy as np
import pytest
from pybufrkit.decoder import Decoder

from nwcd.config.load import make_config
from nwcd.daemon.inbox import _from_json, _to_json
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.sondes.bufr_messages import find_messages
from nwcd.io.spectra.iasi_layout import lay_out
from nwcd.io.spectra.inspect import inspect_sounder_input
from nwcd.io.spectra.read import read_spectra
from nwcd.model.errors import Blame, ConfigError, InputError
from nwcd.model.spectra import radiance_of
from nwcd.products.contract import Request
from nwcd.products.quick_irs.jobs import combine_spectra
from nwcd.simulate.irs import BANDS_PER_CM, Components, write_dwell, write_eigenvectors
from nwcd.store.layout import Layout
from nwcd.verify.input_files import identify

CONFIG = make_config({"satellite": "MSG4"})
NOON = datetime(2025, 7, 1, 12, tzinfo=UTC)
LAT, LON = np.meshgrid([45.0, 45.1], np.linspace(0, 3, 60), indexing="ij")


@pytest.fixture(scope="module")
def real_path(shared):
    return next(shared.rglob("ias1_240.bufr"))


@pytest.fixture(scope="module")
def real(real_path):
    return read_spectra(real_path, None)


def test_real_spectra_have_the_temperatures_of_pybufrkits_values(real_path, real):
    data = Decoder().process(next(find_messages(real_path.read_bytes()))).template_data.value
    ids = np.array([one.id for one in data.decoded_descriptors_all_subsets[0]])
    for values in np.array(data.decoded_values_all_subsets, float):
        exponent = np.zeros(8461)
        for at in np.flatnonzero(ids == 25140)[:5]:
            exponent[int(values[at]) - 1 : int(values[at + 1])] = values[at + 2]
        radiance = values[ids == 14046][:8461] / 10**exponent
        per_m = 64500 + 25.0 * np.arange(8461)
        h, c, k = 6.62607015e-34, 299792458.0, 1.380649e-23
        positive = np.where(radiance > 0, radiance, np.nan)
        expected = h * c * per_m / k / np.log(1 + 2 * h * c**2 * per_m**3 / positive)
        here = np.hypot(real.lat_deg - values[ids == 5001], real.lon_deg - values[ids == 6001])
        np.testing.assert_allclose(real.brightness_k[here < 1e-6], [expected], atol=1e-3)


def test_real_footprints_lie_next_to_their_neighbours(real):
    assert real.located.shape == (2, 60)
    assert real.located.all()
    assert (np.diff(real.zenith_deg[:, :30]) < 0).all()
    assert (np.diff(real.zenith_deg[:, 30:]) > 0).all()
    assert (real.lon_deg[1, 20:] < real.lon_deg[0, 20:]).all()  # here Metop flies west


def test_inspection_finds_the_real_times_and_places(real_path, real):
    quick = read_spectra(real_path, [])
    for name in ("lat_deg", "lon_deg", "time_s", "zenith_deg"):
        np.testing.assert_array_equal(getattr(quick, name), getattr(real, name))
    arrival = inspect_sounder_input(real_path, CONFIG)
    assert (arrival.kind, arrival.satellite) == ("spectra", "Metop-A")
    assert _from_json(str(real_path), "sounder", _to_json(arrival)) == arrival
    with pytest.raises(InputError, match="IASI level 1C as BUFR, which belongs in import/Sounder"):
        inspect_nwp(real_path, CONFIG)


CHANNELS = (1021, 3421, 6221)  # 900, 1500 and 2200 cm-1: one in each band
SCALES = (7, 8, 9)
HEAD = [1007, 2019, *range(4001, 4007), 5001, 6001, 7024, 5043]
LISTED = [*HEAD, 33060, 101003, 340002, 104003, 201136, 5042, 201000, 14046]


def message(descriptors, compressed=True, satellite=5, minute=0, instrument=221):
    """Two footprints, of 220 and 230 K. The second is flagged: in band 2, if flags are by band."""
    banded = descriptors != LISTED
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"masterTablesVersionNumber": 30, "dataCategory": 21, "numberOfSubsets": 2}
    eccodes.codes_set_key_vals(handle, header | {"compressedData": int(compressed)})
    if descriptors == [340008]:
        factors = [3, 2, 2, 2] * (1 if compressed else 2)
        eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", factors)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", descriptors)

    def put(key, values, rank=1):
        values = np.broadcast_to(values, 2).astype(float)
        if compressed:
            eccodes.codes_set_array(handle, f"#{rank}#{key}", values)
            return
        each = eccodes.codes_get_size(handle, key) // 2
        for subset, value in enumerate(values):
            eccodes.codes_set(handle, f"#{rank + subset * each}#{key}", value)

    facts = {
        "satelliteIdentifier": satellite, "satelliteInstruments": instrument, "year": 2025,
        "month": 7, "day": 1, "hour": 12, "minute": minute, "second": 3, "latitude": [45, 45.2],
        "longitude": 5, "satelliteZenithAngle": 30, "fieldOfViewNumber": [3, 7],
    }  # fmt: skip
    for key, values in facts.items():
        put(key, values)
    for band, (first, last) in enumerate(((1, 1997), (1998, 5116), (5117, 8461))):
        rank = band + 1
        for own in (rank, rank + 3) if banded else (rank,):
            put("startChannel", first, own)
            put("endChannel", last, own)
        if banded or band == 0:
            put("gqisFlagQual", [0, band == 1 or not banded], rank)
        put("channelScaleFactor", SCALES[band], rank)
        put("channelNumber", CHANNELS[band], rank)
        radiance = radiance_of(645 + (CHANNELS[band] - 1) / 4, np.array([220, 230]))
        name = eccodes.codes_get_array(handle, "expandedAbbreviations")
        name = name[list(eccodes.codes_get_array(handle, "expandedOriginalCodes")).index(14046)]
        put(name, np.round(radiance * 10.0 ** (SCALES[band] - 5)), rank)
    eccodes.codes_set(handle, "pack", 1)
    whole = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return whole


def bulletin(whole):
    return b"0001234500\x01\r\r\n123\r\r\nIEQX01 EUMP 011200\r\r\n" + whole + b"\r\r\n\x03"


@pytest.mark.parametrize(
    ("descriptors", "compressed", "pack", "second_k"),
    [
        ([340007], True, bytes, [230, np.nan, 230]),
        ([340008], True, gzip.compress, [230, np.nan, 230]),
        ([340008], False, bytes, [230, np.nan, 230]),
        (LISTED, True, bytes, [np.nan] * 3),
        (LISTED, False, bz2.compress, [np.nan] * 3),
    ],
)
def test_subsets_of_channels_are_read_in_any_sequence(
    tmp_path, descriptors, compressed, pack, second_k
):
    path = tmp_path / "any name"
    path.write_bytes(pack(2 * bulletin(message(descriptors, compressed))))
    spectra = read_spectra(path, [900.3, 1500, 2200, 905])
    assert spectra.platform == "Metop-C"
    np.testing.assert_array_equal(spectra.wavenumber_per_cm, [900, 1500, 2200, np.nan])
    found = spectra.brightness_k[spectra.located]
    np.testing.assert_allclose(found, [[220, 220, 220, np.nan], [*second_k, np.nan]], atol=0.03)
    assert spectra.flagged[spectra.located][1, :3].tolist() == np.isnan(second_k).tolist()
    assert inspect_sounder_input(path, CONFIG).start == NOON.replace(second=3)
    assert identify(path, None)[2] == "3 channels, 900 to 2200 cm-1; 1 footprints are flagged"


def test_a_damaged_message_loses_only_itself_and_is_named(tmp_path):
    path = tmp_path / "iasi.bufr"
    path.write_bytes(message(LISTED) + message(LISTED, satellite=3)[:-9])
    spectra = read_spectra(path, [900])
    assert spectra.located.sum() == 2
    assert spectra.lacks.startswith("message 2: cut short")
    path.write_bytes(message(LISTED)[:-9])
    with pytest.raises(InputError, match="message 1: cut short"):
        read_spectra(path, [900])


def test_another_instruments_radiances_are_refused(tmp_path):
    path = tmp_path / "cris.bufr"
    path.write_bytes(message(LISTED, instrument=620))
    with pytest.raises(InputError, match="no IASI level 1C"):
        inspect_sounder_input(path, CONFIG)


def test_scans_keep_their_order_and_a_gap_parts_them():
    scan, view = np.divmod(np.random.default_rng(1).permutation(360), 120)
    time_s = np.array([0, 8, 800])[scan] + view // 4 * 0.216
    lines, columns = lay_out(np.ones(360), time_s, np.array([255, 0, 0])[scan], view + 1.0)
    assert [sorted(set(lines[scan == n])) for n in range(3)] == [[0, 1], [2, 3], [5, 6]]
    assert len(set(zip(lines, columns, strict=True))) == 360
    assert (columns // 2 == view // 4).all()


def packed(real, folder, count, **options):
    """Return a dwell of the real spectra, its eigenvector file, and each band's basis."""
    bands, scores = {}, {}
    for name, (low, high) in BANDS_PER_CM.items():
        own = (real.wavenumber_per_cm >= low) & (real.wavenumber_per_cm <= high)
        radiance = real.radiance[..., own]
        bands[name] = Components.fitted(real.wavenumber_per_cm[own], radiance, count)
        scores[name] = bands[name].scores(radiance)
    places = {"lat_deg": LAT, "lon_deg": LON, "time": NOON}
    dwell = write_dwell(folder / f"dwell{count}.nc", bands, scores, **places, **options)
    return dwell, write_eigenvectors(folder / f"vectors{count}.h5", bands), bands


def at(real, wavenumber_per_cm):
    return real.radiance[..., np.searchsorted(real.wavenumber_per_cm, wavenumber_per_cm)]


@pytest.mark.parametrize(("count", "step"), [(20, None), (20, 1e-3), (119, None)])
def test_real_spectra_come_back_within_the_truncations_error(real, tmp_path, count, step):
    dwell, vectors, bands = packed(real, tmp_path, count, score_step=step)
    for band in bands.values():
        truth = at(real, band.wavenumber_per_cm).astype(float)
        dropped = np.linalg.svdvals((truth - band.mean).reshape(120, -1))[count:]
        back = read_spectra(dwell, band.wavenumber_per_cm, vectors)
        error = np.sqrt(np.mean((back.radiance - truth) ** 2))
        assert error == pytest.approx(np.sqrt(np.sum(dropped**2) / truth.size), abs=2e-5)
    assert (back.time_s == NOON.timestamp()).all()
    assert back.zenith_deg[0, 0] == pytest.approx(51.8, abs=0.1)


def test_local_components_refine_a_dwell(real, tmp_path):
    dwell, vectors, _ = packed(real, tmp_path, 5)
    whole = packed(real, tmp_path, 119)[2]["lwir"]
    with h5py.File(dwell, "a") as file:
        group = file["data/lwir/compressed"]
        group["local_pc_scores"] = whole.scores(at(real, whole.wavenumber_per_cm))[..., 5:]
        group["local_pcr_operator"] = 1e-5 * whole.vectors[5:].T
    back = read_spectra(dwell, [700, 900], vectors)
    np.testing.assert_allclose(back.radiance, at(real, [700, 900]), atol=1e-3)


def test_a_warning_or_a_missing_score_blanks_its_own_band(real, tmp_path):
    bad = LON > 2
    dwell, vectors, _ = packed(real, tmp_path, 5, bad={"mwir": bad}, score_step=1e-3)
    with h5py.File(dwell, "a") as file:
        scores = file["data/lwir/compressed/global_pc_scores"]
        scores[0, 0, 3] = scores.fillvalue
    back = read_spectra(dwell, [1700, 1400, 900], vectors)
    np.testing.assert_array_equal(back.wavenumber_per_cm, [1700, np.nan, 900])
    np.testing.assert_array_equal(np.isnan(back.radiance[..., 0]), bad)
    np.testing.assert_array_equal(back.flagged.any(axis=-1), bad)
    assert np.argwhere(np.isnan(back.radiance[..., 2])).tolist() == [[0, 0]]


def test_a_dwell_that_does_not_match_its_eigenvectors_is_refused_by_name(real, tmp_path):
    dwell, _, bands = packed(real, tmp_path, 5)
    lwir = bands["lwir"]
    others = {
        "5 components and 2121 channels, and they have 4 and 2121": (lwir.mean, lwir.vectors[:4]),
        "they have 5 and 2120": (lwir.mean[1:], lwir.vectors[:, 1:]),
        "not the Earth's": (100 * lwir.mean, lwir.vectors),
    }
    for reason, basis in others.items():
        other = bands | {"lwir": Components(lwir.wavenumber_per_cm, *basis)}
        vectors = write_eigenvectors(tmp_path / "other.h5", other)
        with pytest.raises(InputError, match=rf"dwell5\.nc: .*other\.h5: .*{reason}") as refusal:
            read_spectra(dwell, [900], vectors)
        assert refusal.value.blame is Blame.SETTINGS
    with pytest.raises(InputError, match="no eigenvector file is configured"):
        read_spectra(dwell, [900])
    with pytest.raises(ConfigError, match=r"eigenvector file .*absent\.h5"):
        read_spectra(dwell, [900], tmp_path / "absent.h5")


def test_a_window_that_lost_spectra_says_so(real, tmp_path):
    dwell = packed(real, tmp_path, 5)[0]
    scan = tmp_path / "scan.bufr"
    scan.write_bytes(message(LISTED) + message(LISTED)[:-9])
    table = {"enabled": True, "eigenvectors": packed(real, tmp_path, 4)[1].name}
    region = {"id": "elsewhere", "centre": [0, 0], "size": [60, 60]}
    config = make_config(
        {"satellite": "MSG4", "regions": [region], "sounder": {"quick_irs": table}}
    )
    files = tuple(inspect_sounder_input(path, config) for path in (dwell, scan))
    result = combine_spectra(
        Request(config, Layout(tmp_path), config.regions[0], NOON, files=files)
    )
    assert [error.file for error in result.rejected] == [str(dwell)]
    assert "part of scan.bufr: message 2" in result.degraded[0]
    assert "1 of its files" in result.degraded[-1]


def test_check_describes_dwells_and_eigenvectors(real, tmp_path):
    dwell, vectors, _ = packed(real, tmp_path, 5)
    table = {"quick_irs": {"eigenvectors": vectors.name}}
    lines = identify(dwell, make_config({"satellite": "MSG4", "sounder": table}), tmp_path)
    assert lines[0] == "an MTG-IRS dwell of principal components, from MTS1, number 1, 2 x 60"
    assert f"it fits the eigenvectors in {vectors}" in lines
    assert identify(vectors, None)[1] == "lwir: 5 components of 2121 channels"
    assert inspect_sounder_input(dwell, CONFIG).kind == "spectra"
    with pytest.raises(InputError, match="MTG-IRS eigenvectors, which is kept outside"):
        inspect_sounder_input(vectors, CONFIG)
