"""With the paper's nine holes, survey lines improve the grades near them and do no harm elsewhere."""

import numpy as np

from support.nine_holes import ALL_LINES, TWO_LINES, NineHoles


def test_the_survey_helps_near_the_lines_and_does_no_harm_away_from_them():
    errors = []
    for seed in (1, 2):
        study = NineHoles(seed, 40.0, 40.0)
        for lines, has_map in ((ALL_LINES, True), (TWO_LINES, False)):
            *estimates, is_near = study.with_survey(lines, has_map)
            squares = (np.array([study.ordinary, *estimates]) - study.true) ** 2
            errors.append([np.sqrt(squares[:, blocks].mean(axis=1)) for blocks in (is_near, ~is_near)])
    errors = np.reshape(errors, (2, 2, 2, 3)).mean(axis=0)
    near, away = (errors[..., 1:] / errors[..., :1]).swapaxes(0, 1)
    assert near.max() < 0.98
    assert away.max() < 1.01
