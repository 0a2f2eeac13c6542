import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gestfsm import Error
from gestfsm.formats import tada
from gestfsm.formats.tada import Gesture
from gestfsm.grammar.settings import load_grammar
from gestfsm.models.gestural.dynamics import trajectories
from gestfsm.models.gestural.score import gestures_of
from gestfsm.models.registry import create_kind

KIND = create_kind(load_grammar("english/gestural"), {})
VARIABLES = {variable.name: variable for variable in KIND.variables}
LINE = "'LA' 0 0 9 0 -2 8 1 JA=8,UH=5,LH=1 100 0.01"


def spans(phones, variable):
    """(start frame, end frame, target) of a pronunciation's gestures on one variable."""
    gestures = gestures_of(KIND.planner.score(phones.split()), KIND.variables)
    return [(g.start / 10, g.end / 10, g.target) for g in gestures if g.variable == variable]


def gesture(variable, start, end, target, frequency=8, alpha=1):
    return Gesture(variable, start, end, target, frequency, 1, "JA=1", alpha, alpha and 1 / alpha)


@pytest.mark.parametrize(
    ("phones", "variable", "expected"),
    [
        ("m ih1 t", "LA", [(0, 9, -2), (9, 13, 11)]),
        ("m ih1 t", "VEL", [(0, 9, 0.2), (25, 34, -0.1)]),
        ("m ih1 t", "GLO", [(28, 37, 0.4)]),
        ("m ih1 t", "TTCD", [(25, 34, -2), (34, 37, 11)]),
        # A complex onset is centred on its vowel, and has one glottal gesture.
        ("s p aa1", "TBCL", [(0, 9, 110), (4, 34, 170)]),
        ("s p aa1", "GLO", [(3, 12, 0.4)]),
        # The velum opens before a coda nasal closes, and the nasal of N D is not released.
        ("ae1 n d", "VEL", [(19, 32, 0.2), (32, 40, -0.1)]),
        ("ae1 n d", "TTCD", [(25, 34, -2), (32, 40, -2), (40, 43, 11)]),
        # A glide in the coda: W keeps only its lips.
        ("aw1", "TBCD", [(0, 30, 11)]),
        ("aw1", "LA", [(25, 34, 1), (34, 37, 11)]),
        # In a coda, L's tongue body leads its tip.
        ("aa1 l", "TBCD", [(0, 30, 11), (25, 34, 4)]),
        ("aa1 l", "TTCD", [(32, 40, 2), (40, 43, 11)]),
    ],
)
def test_canonical_scores_follow_tadas_tables(phones, variable, expected):
    assert spans(phones, variable) == expected


def test_every_phone_has_gestures():
    assert all(KIND.planner.score([phone, phone]) for phone in KIND.inventory.phones)


def test_a_step_is_critically_damped():
    lips = VARIABLES["LA"]
    heard = trajectories([gesture("LA", 12.5, 500, -2)], [lips], 100)[:, 0]
    phase = 2 * math.pi * 8 * np.maximum(np.arange(100) * 0.005 - 0.0125, 0)
    assert heard == pytest.approx(-2 + (lips.neutral + 2) * (1 + phase) * np.exp(-phase), abs=1e-9)


def test_overlapping_gestures_move_as_a_numerical_solver_says():
    body = VARIABLES["TBCL"]
    gestures = [gesture("TBCL", 0, 200, 170, 3), gesture("TBCL", 83, 151, 110, 8, alpha=10)]

    def pull(time, state):
        spring = body.spring([g for g in gestures if g.start <= 1000 * time < g.end])
        return state[1], spring.stiffness * (spring.target - state[0]) - spring.friction * state[1]

    times = np.arange(60) * 0.005
    solved = solve_ivp(pull, (0, 0.3), (body.neutral, 0), t_eval=times, rtol=1e-8, atol=1e-8)
    assert trajectories(gestures, [body], 60)[:, 0] == pytest.approx(solved.y[0], abs=1e-3)


@pytest.mark.parametrize(
    ("variable", "pairs", "target"),
    [
        ("LA", [(-2, 100), (11, 1)], (-2 * 100 + 11) / 101),
        ("VEL", [(-0.1, 0), (-0.1, 0)], -0.2),
        ("VEL", [(-0.1, 0), (0.2, 1)], 0.1),
    ],
)
def test_blending(variable, pairs, target):
    active = [gesture(variable, 0, 1, each, alpha=alpha) for each, alpha in pairs]
    assert VARIABLES[variable].spring(active).target == pytest.approx(target)


def test_score_files_may_have_tadas_quirks(tmp_path):
    path = tmp_path / "TVb.G"
    short = "'LA' 'ons1_clo1' 0 0 9 0 -2 8 1 JA=8,UH=5,LH=1"
    path.write_text(f"% b\n10 0 5\n/b/\n\n{LINE} % shut\n{short}\n{LINE.replace('9', '0')}\n ")
    found = [each for each, _ in tada.read_score(path)]
    assert found == [Gesture("LA", 0, 90, -2, 8, 1, "JA=8,UH=5,LH=1", 100, 0.01)] * 2
    assert tada.score_text(found[:1], 10) == f"10 0\n{LINE}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINE, ":1: not a score's header"),
        ("10 0", "no gestures"),
        ("10 0\n" + LINE[:-5], ":2: a gesture of 10 fields"),
        ("10 0\n" + LINE.replace("0 9", "9 3"), ":2: frames 9 to 3"),
        ("10 0\n" + LINE.replace("-2", "nan"), ":2: 'nan' is not a number"),
        ("10 0\n" + LINE.replace(" 8 ", " 0 "), ":2: frequency 0"),
        ("10 0\n" + LINE.replace("'", ""), ":2: 'LA' is not a tract variable in quotes"),
    ],
)
def test_malformed_score_files_name_their_line(tmp_path, text, message):
    (tmp_path / "TVb.G").write_text(text)
    with pytest.raises(Error, match=message):
        tada.read_score(tmp_path / "TVb.G")
