from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.timeseries import (
    IndexedSemiMarkov,
    JumpChain,
    ReturnGrid,
    SemiMarkovKernel,
    squared_autocorrelation,
)
from paperlib.timeseries.semi_markov.chain import Position

GRID = ReturnGrid(0.01, 1, 1)
OFF_DIAGONAL = 1 - np.eye(3)[None, :, None, :]


def chain_of(masses, edges=(), decay=0.8):
    return IndexedSemiMarkov(GRID, SemiMarkovKernel(masses), decay, edges, Position(1))


@pytest.fixture(scope="module")
def known():
    """Two levels and waits of up to four steps; at the calm level zero lasts longer."""
    masses = np.random.default_rng(1).uniform(0.5, 1.5, (2, 3, 4, 3)) * OFF_DIAGONAL
    masses[0, 1] *= np.array([1, 2, 4, 8])[:, None]
    masses[1, 1] *= np.array([8, 4, 2, 1])[:, None]
    masses[0, [0, 2], :, 1] *= 6
    return chain_of(masses / masses.sum(axis=(2, 3), keepdims=True), edges=[0.6])


def test_grid_cells_are_closed_on_the_right_and_the_outer_ones_take_the_rest():
    grid = ReturnGrid(2.0, below=1, above=2)
    rounded = grid.round([-99, -1, -0.999, 1, 1.001, 3, 3.001, 99])
    assert rounded.tolist() == [-2, -2, 0, 0, 2, 2, 4, 4]


def test_the_covering_grid_encloses_the_stated_share(rng):
    returns = rng.standard_t(3, 10_000)
    grid = ReturnGrid.covering(returns, 7, 0.99)
    assert grid.size == 7
    assert np.mean(np.abs(returns) <= grid.values[-1]) == pytest.approx(0.99, abs=2e-4)


@pytest.mark.parametrize("decay", [0.7, 1.0])
def test_the_index_is_the_double_sum_of_equation_12(known, decay, rng):
    returns = GRID.values[rng.choice(3, 60, p=[0.2, 0.6, 0.2])]
    jumps = JumpChain.of(GRID.states(returns))
    index = replace(known, decay=decay).trace(returns).index
    times, squares = jumps.times, GRID.multiples[jumps.states] ** 2
    for n in range(1, len(times)):
        total = sum(
            decay ** (times[n] - a) * squares[k]
            for k in range(n)
            for a in range(times[k], times[k + 1])
        )
        weights = sum(decay**a for a in range(1, times[n] + 1))
        assert index[times[n]] == pytest.approx(total / weights)


def test_the_estimator_counts_completed_stays_only():
    jumps = JumpChain.of([1, 1, 2, 1, 0, 1, 1, 2, 2, 2, 2, 2])
    kernel = SemiMarkovKernel.estimate(jumps, np.zeros(6, dtype=int), (1, 3))
    np.testing.assert_allclose(kernel.probabilities[0, 1], [[1 / 3, 0, 0], [0, 0, 2 / 3]])
    np.testing.assert_allclose(kernel.embedded[0, 2], [0, 1, 0])
    np.testing.assert_allclose(kernel.waits * kernel.embedded[:, :, None], kernel.probabilities)


def test_a_known_kernel_is_recovered(known, rng):
    returns = known.rvs(300_000, rng)
    fitted = IndexedSemiMarkov.fit(returns, GRID, known.decay, levels=known.edges)
    np.testing.assert_allclose(fitted.kernel.probabilities, known.kernel.counts, atol=0.012)


def test_five_levels_hold_equally_many_jumps(known, rng):
    fitted = IndexedSemiMarkov.fit(known.rvs(5000, rng), GRID, 0.95)
    np.testing.assert_allclose(
        fitted.kernel.counts.sum(axis=(1, 2, 3)), fitted.kernel.counts.sum() / 5, atol=2
    )


@pytest.mark.parametrize("age", range(4))
def test_step_probabilities_follow_equation_7(known, age):
    q = known.kernel.counts[1, 2]
    survival = 1 - np.r_[0, q.sum(axis=1).cumsum()]
    expected = q[age] / survival[age]
    expected[2] = survival[age + 1] / survival[age]
    position = Position(state=2, age=age, level=1, index=0.0)  # the index has since fallen
    np.testing.assert_allclose(known.step_probabilities(position), expected, atol=1e-12)


def test_a_constant_index_gives_a_plain_semi_markov_chain(rng):
    # Without the state zero every square is 1, so the index never leaves the upper level.
    masses = np.zeros((2, 3, 3, 3))
    masses[0, 0, 0, 2] = masses[0, 2, 0, 0] = 1
    masses[1, 0, :, 2], masses[1, 2, :, 0] = [0.1, 0.2, 0.7], [0.5, 0.1, 0.4]
    indexed = replace(chain_of(masses, edges=[0.5]), start=Position(0, level=1))
    plain = replace(chain_of(masses[1:]), start=Position(0))
    uniforms = rng.random(50_000)
    path = indexed.simulate(uniforms)
    np.testing.assert_array_equal(path, plain.simulate(uniforms))
    jumps = JumpChain.of(GRID.states(path))
    waits = jumps.sojourns[jumps.states[:-1] == 0]
    np.testing.assert_allclose(np.bincount(waits)[1:] / len(waits), [0.1, 0.2, 0.7], atol=0.015)
    assert abs(np.corrcoef(waits[1:], waits[:-1])[0, 1]) < 0.03


def test_unit_sojourns_give_a_markov_chain(rng):
    matrix = np.array([[0, 0.3, 0.7], [0.5, 0, 0.5], [0.9, 0.1, 0]])
    chain = chain_of(np.tile(matrix[:, None], (2, 1, 1, 1)), edges=[0.8])
    path = GRID.states(chain.rvs(100_000, rng))
    for gap in (1, 2, 5):
        pairs = stats.contingency.crosstab(path[:-gap], path[gap:]).count
        frequencies = pairs / pairs.sum(axis=1, keepdims=True)
        np.testing.assert_allclose(frequencies, np.linalg.matrix_power(matrix, gap), atol=0.012)


@pytest.mark.parametrize("unseen", [False, True])
def test_steps_and_jumps_agree_in_law(known, unseen, rng):
    masses = known.kernel.counts.copy()
    masses[1, 0] *= not unseen
    chain = chain_of(masses, known.edges)
    paths = chain.rvs(120_000, rng), chain.rvs_by_jumps(120_000, rng)
    # Words of three states, far enough apart to be independent.
    words = [GRID.states(path).reshape(-1, 30)[:, :3] @ [9, 3, 1] for path in paths]
    table = np.array([np.bincount(word, minlength=27) for word in words])
    assert stats.chi2_contingency(table).pvalue > 0.001
    np.testing.assert_allclose(*(squared_autocorrelation(path, 20) for path in paths), atol=0.02)
    np.testing.assert_allclose(*(GRID.shares(path) for path in paths), atol=0.012)


def test_quantiles_invert_the_cdf_and_round_up_to_the_simulated_state(known, rng):
    position, q = Position(1, age=1, level=1, index=0.7, time=40), rng.random(500)
    x = known.ppf(q, position)
    np.testing.assert_allclose(known.cdf(x, position), q)
    steps = known.simulate(q[:, None], position)[:, 0]
    np.testing.assert_allclose(GRID.step * np.ceil(x / GRID.step), steps)
    at_states = known.cdf(GRID.values, position)
    np.testing.assert_allclose(at_states, known.step_probabilities(position).cumsum())


def test_a_state_of_no_mass_is_never_drawn(known):
    must_leave = Position(0, age=3)
    assert known.simulate([[0.0], [1.0]], must_leave).ravel().tolist() == [0.0, 0.01]
    assert known.ppf([0.0, 1.0], must_leave) == pytest.approx([-0.01, 0.01])


def test_intervals_hold_the_uniforms_that_drove_the_path(known, rng):
    uniforms = rng.random(5000)
    path = np.r_[0.0, known.simulate(uniforms)]
    lower, upper = known.intervals(path)
    assert np.all((lower < uniforms) & (uniforms <= upper))
    np.testing.assert_array_equal(known.replay(path, upper), path[1:])


def test_a_path_resumes_from_a_traced_position(known, rng):
    uniforms = rng.random(400)
    path = np.r_[0.0, known.simulate(uniforms)]
    for cut in (1, 5, 123):
        position = known.trace(path[: cut + 1])[-1]
        assert position == known.trace(path)[cut]  # later returns change nothing
        np.testing.assert_array_equal(known.simulate(uniforms[cut:], position), path[cut + 1 :])


def test_unseen_situations_borrow_from_wider_ones():
    counts = np.zeros((3, 3, 2, 3))
    counts[0, 1, 0, 0], counts[0, 1, 1, 2], counts[1, 0, 0, 1] = 30, 10, 50
    steps = SemiMarkovKernel(counts).steps
    np.testing.assert_allclose(steps[0, 1, 1], [0, 0, 1])
    np.testing.assert_allclose(steps[0, 1, 2], [0.6, 0.2, 0.2])  # older than any stay
    np.testing.assert_allclose(steps[0, 2, 0], [0.6, 0.2, 0.2])  # a state new to its level
    np.testing.assert_allclose(steps[2, 0, 0], [0.3, 0.6, 0.1])  # an empty level
    np.testing.assert_allclose(steps[1, 1, 0], [0.3, 0.6, 0.1])  # its level would trap it
    cautious = SemiMarkovKernel(counts, minimum_count=20).steps
    np.testing.assert_allclose(cautious[0, 1, :2], [[0.75, 0.25, 0], [0.6, 0.2, 0.2]])


def test_the_fit_ignores_the_unit(rng):
    ticks = np.rint(rng.standard_t(4, 3000) * 2)  # some fall on the grid's boundaries
    small, large = (IndexedSemiMarkov.fit(ticks * unit) for unit in (1e-4, 0.3))
    np.testing.assert_array_equal(small.kernel.counts, large.kernel.counts)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: IndexedSemiMarkov.fit(x[:50]), "too short"),
        (lambda x: IndexedSemiMarkov.fit(x, states=4), "odd"),
        (lambda x: IndexedSemiMarkov.fit(x, decay=1.1), "decay"),
        (lambda x: IndexedSemiMarkov.fit(x, levels=0), "one level"),
        (lambda x: IndexedSemiMarkov.fit(np.r_[x[:2], np.zeros(2000)]), "are zero"),
        (lambda x: IndexedSemiMarkov.fit(x + 100), "change state"),
        (lambda x: IndexedSemiMarkov.fit(np.r_[x, np.zeros(40_000), x], 11), "in a row"),
        (lambda x: IndexedSemiMarkov.fit(x).simulate([0.5, np.nan]), "between 0 and 1"),
        (lambda x: IndexedSemiMarkov.fit(x).rvs(5, start=Position(9)), "does not belong"),
        (lambda x: IndexedSemiMarkov.fit(x).trace([0.1, np.nan]), "missing"),
        (lambda x: SemiMarkovKernel(np.ones((1, 3, 2, 3))), "must change"),
        (lambda x: chain_of(np.ones((2, 3, 2, 3)) * OFF_DIAGONAL), "edges"),
    ],
)
def test_bad_input_is_refused(call, message, rng):
    with pytest.raises(InputError, match=message):
        call(rng.standard_normal(500))
