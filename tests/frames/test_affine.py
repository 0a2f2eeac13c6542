import numpy as np
import pytest

from gestfsm.frames.affine import affine, aligned_copy


@pytest.mark.parametrize("threshold", [0, 0.6, 1.5, 9])
def test_skipping_zeros_gives_the_matrix_product(threshold):
    random = np.random.default_rng(0)
    inputs = np.maximum(random.normal(size=(30, 37)) - threshold, 0).astype(np.float32)
    inputs[3] = 1
    layer = random.normal(size=(38, 21)).astype(np.float16)
    expected = inputs.astype(float) @ layer[:-1] + layer[-1]
    np.testing.assert_allclose(affine(inputs, aligned_copy(layer), True), expected, atol=1e-5)
