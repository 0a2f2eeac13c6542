"""The files here are synthetic, built to the layout of MOCHA-TIMIT's."""

import numpy as np
import pytest
import soundfile

import gestfsm
from gestfsm.formats.ema import read_ema
from gestfsm.models.hamm.measured import measured_tracks

CHANNELS = [
    *["ui_x", "li_x", "ul_x", "ll_x", "tt_x", "ui_y", "li_y", "ul_y", "ll_y", "tt_y"],
    *["tb_x", "td_x", "v_x ", "****", "bn_x", "tb_y", "td_y", "v_y ", "****", "bn_y"],
]


def ema_bytes(millimetres, form="01", flags=None):
    count = len(millimetres)
    flags = np.ones(count) if flags is None else flags
    rows = np.column_stack([np.arange(count) / 500, flags, 100 * millimetres])
    lines = [
        *("EST_File Track", f"DataType {'ascii' if form == 'ascii' else 'binary'}"),
        *(f"NumFrames {count}", f"ByteOrder {form}", "NumChannels 20", "EqualSpace 1"),
        *("BreaksPresent true", "CommentChar ;", ""),
        *(f"Channel_{number} {name}" for number, name in enumerate(CHANNELS)),
        "EST_Header_End\n",
    ]
    if form == "ascii":
        return ("\n".join(lines) + "".join(" ".join(map(str, row)) + "\n" for row in rows)).encode()
    return "\n".join(lines).encode() + rows.astype("<f4" if form == "01" else ">f4").tobytes()


@pytest.mark.parametrize("form", ["01", "10", "ascii"])
def test_reading(tmp_path, form):
    values = np.arange(60.0).reshape(3, 20)
    values[2, 0] = np.nan
    (tmp_path / "a.ema").write_bytes(ema_bytes(values, form, [1, 0, 1]))
    times, channels = read_ema(tmp_path / "a.ema")
    assert times == pytest.approx([0, 0.002, 0.004])
    assert len(channels) == 18
    np.testing.assert_allclose(channels["v_y"], [17, np.nan, 57])
    np.testing.assert_allclose(channels["ui_x"], [0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("form", "damage", "message"),
    [
        ("01", lambda data: data[:-5], "header promises 264"),
        ("01", lambda data: data[:90], "no EST_Header_End"),
        ("01", lambda data: b"RIFF" + data, "a.ema:1: not an EMA file"),
        ("01", lambda data: data.replace(b"Frames 3", b"Frames x"), "a.ema:3: .* whole number"),
        ("01", lambda data: data.replace(b"li_x", b"ui_x"), "a.ema:11: .* repeats"),
        ("ascii", lambda data: data + b"1 2\n", "a.ema:34: a frame must be 22 numbers"),
        ("ascii", lambda data: data.replace(b"0.004", b"0.001"), "do not increase"),
        ("ascii", lambda data: data.replace(b"Frames 3", b"Frames 4"), "the file has 3"),
    ],
)
def test_damage_is_reported(tmp_path, form, damage, message):
    (tmp_path / "a.ema").write_bytes(damage(ema_bytes(np.ones((3, 20)), form)))
    with pytest.raises(gestfsm.Error, match=message):
        read_ema(tmp_path / "a.ema")


def test_voicing_is_the_laryngographs_energy(tmp_path):
    (tmp_path / "a.ema").write_bytes(ema_bytes(np.ones((250, 20))))
    signal = np.random.default_rng(0).normal(size=16_000) * np.repeat([0.001, 0.1], 8000)
    soundfile.write(tmp_path / "a.lar", signal, 16_000, format="NIST")
    formulas = {"voicing": [(1, "laryngograph")], "jaw": [(1, "ui_y"), (1, "li_y")]}
    (quiet, jaw), (loud, beyond) = measured_tracks(tmp_path / "a.wav", formulas, [0.25, 0.75])
    assert loud - quiet == pytest.approx(np.log(100**2), abs=0.5)
    assert jaw == 2
    assert np.isnan(beyond)


def test_correlate_finds_each_track_in_its_own_coils(model, mouth, run, tmp_path):
    rows = ["speaker\ttext\tpath"]
    for seed, word in enumerate([*mouth.lexicon, "ab"]):
        item, truth = mouth.say(tmp_path / f"{seed}.npy", word, seed)
        coils = np.zeros((5 * len(truth), 20))
        coils[:, [CHANNELS.index("li_y"), CHANNELS.index("ll_y")]] = -3 * truth.repeat(5, axis=0)
        coils[50:60] = np.nan
        if seed < 4:
            item.path.with_suffix(".ema").write_bytes(ema_bytes(coils))
        rows.append(f"fsew0\t{word}\t{item.path}")
    (tmp_path / "mocha.tsv").write_text("\n".join(rows))
    model.save("model")
    result = run("correlate", "model", "mocha.tsv")
    header, jaw, lips, own, _ = (line.split("\t") for line in result.stdout.splitlines())
    assert header == ["speaker", "track", "articulator", "jaw", "lips"]
    assert min(float(jaw[3]), float(lips[4])) > 0.9
    assert max(abs(float(jaw[4])), abs(float(lips[3]))) < 0.5
    assert own[:4] == ["fsew0", "measured", "jaw", "1.000"]
    assert "4.ema: no such file (left out)" in result.stderr
