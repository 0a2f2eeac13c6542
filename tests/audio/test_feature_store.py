import pickle

import numpy as np

from gestfsm.audio import feature_store


def test_arrays_come_back_from_the_file_and_reach_other_processes(monkeypatch):
    monkeypatch.setattr(feature_store, "IN_MEMORY", 100)
    random, file = np.random.default_rng(0), feature_store.FeatureStore()
    arrays = [random.normal(size=(rows, 3)).astype("f2").T for rows in range(1, 20)]
    kept, early = [], []
    for array in arrays:
        kept.append(file.keep(array))
        early.append(np.asarray(kept[-1]))
    assert [type(each) for each in kept] == [np.ndarray] * 5 + [feature_store.StoredArray] * 14
    for copies in (early, kept, pickle.loads(pickle.dumps(kept))):
        assert all(np.array_equal(a, b) for a, b in zip(arrays, copies, strict=True))
    assert np.array_equal(kept[-1][1:9][:1], arrays[-1][1:2])
    assert pickle.loads(pickle.dumps(file.keep_object({"a": [1] * 99}))).get() == {"a": [1] * 99}
