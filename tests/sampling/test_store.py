import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxmcmc_rt.sampling.store import DrawStore

CHAINS = 2
SHAPES = {"lp": (), "R": (5,)}
rng = np.random.default_rng(0)
SOURCE = {name: rng.random((CHAINS, 400, *shape)) for name, shape in SHAPES.items()}


def add(store, picks):
    """Append these draws of the source, as the driver would."""
    store.reserve(store.count + len(picks))
    while picks:
        some, picks = picks[: store.room], picks[store.room :]
        for chain in range(CHAINS):
            for name, rows in store.rows(chain, store.count, len(some)).items():
                rows[:] = SOURCE[name][chain, some]
        store.commit(store.count + len(some))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    budget=st.sampled_from([1, 4000, 12_000, 2**20]),
    actions=st.lists(
        st.integers(1, 30) | st.sampled_from(["halve", "flush", "reopen"]), max_size=12
    ),
)
def test_the_store_behaves_like_a_list(budget, actions):
    store, kept, used = DrawStore(SHAPES, CHAINS, budget), [], 0
    for action in actions:
        if action == "halve":
            store.halve()
            kept = kept[1::2]
        elif action == "flush":
            store.flush()
        elif action == "reopen":
            store.flush()
            store = DrawStore(SHAPES, CHAINS, budget, store.file, store.segments)
        else:
            picks = list(range(used, used + action))
            add(store, picks)
            kept, used = kept + picks, used + action
        for name, array in store.arrays().items():
            np.testing.assert_array_equal(array[:], SOURCE[name][:, kept], strict=True)


@pytest.fixture(scope="module")
def stored():
    store = DrawStore(SHAPES, CHAINS, 11_000)
    add(store, list(range(100)))
    store.halve()
    return store.arrays()["R"]


def indices(size):
    return st.integers(-size, size - 1) | st.slices(size)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(key=st.tuples(indices(CHAINS), indices(50), indices(5)))
def test_a_stored_array_is_indexed_like_numpy_s(stored, key):
    np.testing.assert_array_equal(stored[key], SOURCE["R"][:, 1:100:2][key], strict=True)


def test_a_stored_array_can_be_copied_and_sent(stored):
    expected = SOURCE["R"][:, 1:100:2]
    np.testing.assert_array_equal(copy.deepcopy(stored), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(stored)), expected)
