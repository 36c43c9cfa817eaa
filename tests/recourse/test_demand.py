"""Demand families against scipy's distributions, and the messages for bad demand."""

import numpy as np
import pytest
from scipy import stats

from recourse import IndependentDemand, InputError, NormalDemand, ScenarioDemand, demand_family


@pytest.mark.parametrize("mean", [1, 7, 2500])
@pytest.mark.parametrize(
    ("family", "twin"),
    [
        ("poisson", stats.poisson),
        ("binomial", lambda m: stats.binom(2 * m, 0.5)),
        ("negative-binomial", lambda m: stats.nbinom(m, 0.5)),
        ("shifted-poisson:0.5", lambda m: stats.poisson(m - (m + 1) // 2, loc=(m + 1) // 2)),
        ("fixed", lambda m: stats.randint(m, m + 1)),
    ],
)
def test_families_drop_negligible_tails_and_keep_exact_moments(family, twin, mean):
    demand, exact = demand_family(family, [0, mean]), twin(mean)
    chances = exact.pmf(np.arange(4000))
    values, probabilities = demand.distribution(2)
    assert values.tolist() == np.flatnonzero(chances >= 1e-6).tolist()
    assert probabilities == pytest.approx(chances[values] / chances[values].sum(), rel=1e-8)
    assert demand.mean[2] == mean
    assert demand.variance[2] == pytest.approx(chances @ (np.arange(4000) - mean) ** 2, abs=1e-6)
    assert demand.distribution(1)[0].tolist() == [0]


def test_triangular():
    demand = demand_family("triangular:5", [4])
    values, chances = demand.distribution(1)
    assert values.tolist() == [2, 3, 4, 5, 6]
    assert chances * 9 == pytest.approx([1, 2, 3, 2, 1])
    assert demand.variance[1] == pytest.approx(chances @ (values - 4) ** 2)


def test_every_way_to_give_a_distribution():
    demand = IndependentDemand(
        [3, {1: 0.5, 5: 0.5}, ([4, 2, 4], [0.25, 0.5, 0.25]), stats.binom(6, 0.5)]
    )
    assert demand.mean.tolist() == [0, 3, 3, 3, 3]
    assert demand.variance.tolist() == pytest.approx([0, 0, 4, 1, 1.5])
    assert demand.distribution(3)[1].tolist() == [0.5, 0.5]


def test_weighted_scenarios_and_their_marginals():
    demand = ScenarioDemand([[2, 0], [6, 4]], [0.75, 0.25])
    assert demand.mean.tolist() == [0, 3, 1]
    assert [part.tolist() for part in demand.marginals().distribution(2)] == [[0, 4], [0.75, 0.25]]


def test_sampled_normals_have_the_covariance():
    covariance = [[4, -3], [-3, 9]]
    days = NormalDemand([10, 20], covariance).sample(50_000, np.random.default_rng(0))
    assert np.cov(days[:, 1:].T) == pytest.approx(np.array(covariance), abs=0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: demand_family("gamma", [1]), "unknown demand family"),
        (lambda: demand_family("normal", [1]), "is written normal:CV"),
        (lambda: demand_family("triangular:4", [5]), "must be odd"),
        (lambda: demand_family("triangular:9", [5, 2]), "customer 2.*reach below 0"),
        (lambda: demand_family("fixed", [1.5]), "customer 1.*--unit"),
        (lambda: demand_family("poisson", [1, -2]), "customer 2 must be at least 0"),
        (lambda: demand_family("poisson", [1e9]), "above the limit.*--unit"),
        (lambda: IndependentDemand([{1: 0.5, 2: 0.4}]), "customer 1.*sum to 0.9"),
        (lambda: IndependentDemand([1, stats.norm()]), "customer 2 is continuous"),
        (lambda: ScenarioDemand([[1, 2], [3, -1]]), "scenario 2, customer 2.*negative"),
        (lambda: ScenarioDemand([[1, None]]), "scenario 1, customer 2.*missing"),
        (lambda: ScenarioDemand([[1, 2], [3]]), "rows of equal length"),
        (lambda: ScenarioDemand([[1], [2]], [0.5, 0.6]), "sum to 1.1, not 1; divide"),
        (lambda: NormalDemand([1, 1], [[1, 2], [2, 1]]), "not positive semidefinite.*eigenvalues"),
        (lambda: NormalDemand([1, 1], [[1, 0.5], [0, 1]]), "not symmetric"),
    ],
)
def test_bad_demand_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_vectorised_distribution_is_a_list_of_them():
    joined = IndependentDemand(stats.poisson([4, 50, 0.5], loc=[0, 3, 1]))
    apart = IndependentDemand([stats.poisson(4), stats.poisson(50, 3), stats.poisson(0.5, 1)])
    assert joined.low.tolist() == apart.low.tolist() and joined.mean.tolist() == [0, 4, 53, 1.5]
    assert joined.probability == pytest.approx(apart.probability)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this scipy has no newer classes")
def test_the_newer_classes_of_scipy():
    new = IndependentDemand(stats.Binomial(n=[12, 7], p=0.5))
    old = IndependentDemand(stats.binom([12, 7], 0.5))
    assert new.probability == pytest.approx(old.probability)
    assert new.variance.tolist() == [0, 3, 1.75]
    normal = IndependentDemand([stats.Normal(mu=2, sigma=3)], grid=1)
    assert normal.probability == pytest.approx(NormalDemand([2], [9]).on_grid().probability)


TRANSFORMED = {
    "truncate": (lambda law: stats.truncate(law, lb=9), stats.truncnorm(-0.5, np.inf, 10, 2)),
    "abs": (lambda law: stats.abs(law - 9), stats.foldnorm(0.5, scale=2)),
    "exp": (lambda law: stats.exp(law / 5), stats.lognorm(0.4, scale=np.exp(2))),
    "shift and scale": (lambda law: 2 * law + 1, stats.norm(21, 4)),
    "order_statistic": (
        lambda law: stats.order_statistic(law, r=2, n=2),
        stats.skewnorm(1, 10, 2),
    ),
    "mixture": (
        lambda law: stats.Mixture([stats.truncate(law, lb=10), stats.truncate(law, ub=10)]),
        stats.norm(10, 2),
    ),
}


@pytest.mark.parametrize("name", TRANSFORMED)
def test_a_transformed_law_is_its_twin_among_the_older_classes(name):
    transform, twin = TRANSFORMED[name]
    law = transform(stats.Normal(mu=10, sigma=2))
    new, old = (IndependentDemand([each], grid=1) for each in (law, twin))
    assert new.low.tolist() == old.low.tolist()
    assert new.probability == pytest.approx(old.probability, abs=1e-9)
    with pytest.raises(InputError, match="is continuous"):
        IndependentDemand([law])


def test_a_density_with_a_pole_at_its_median_is_continuous():
    demand = IndependentDemand([stats.Normal() ** 3 + 1000], grid=1)
    assert demand.mean[1] == pytest.approx(1000)


def test_a_continuous_distribution_is_rounded_to_its_grid():
    demand = IndependentDemand([stats.uniform(-10, 40), stats.gamma(4, scale=50)], grid=10)
    values, chances = demand.distribution(1)
    assert values.tolist() == [0, 1, 2, 3] and chances == pytest.approx(
        [3 / 8, 1 / 4, 1 / 4, 1 / 8]
    )
    assert demand.mean[2] == pytest.approx(20, rel=1e-4) and "grid of 10" in demand.name


@pytest.mark.parametrize(
    ("distributions", "grid", "message"),
    [
        ([3, stats.gamma(4)], None, "customer 2 is continuous; give a step"),
        ([stats.poisson(4)], 2, "customer 1 is discrete"),
        ([{2: 1.0}], 2, "customer 1 is in steps already"),
        ([stats.poisson([4, 5])], None, "customer 1 is vectorised"),
        ([stats.poisson], None, "customer 1 lacks its parameters"),
        (stats.poisson([4, -1]), None, "parameters that are not valid"),
        ([stats.rv_discrete(values=([1, 2.5, 4], [0.6, 0.2, 0.2]))], None, "not whole numbers"),
        ([stats.cauchy(5)], 1, "customer 1 can reach"),
    ],
)
def test_distributions_that_cannot_be_taken_say_why(distributions, grid, message):
    with pytest.raises(InputError, match=message):
        IndependentDemand(distributions, grid=grid)


@pytest.mark.parametrize(
    ("block", "cause"), [([[1, 0.5], [0, 1]], "not symmetric"), ([[1, 2], [2, 1]], "semidefinite")]
)
def test_a_large_variance_hides_no_fault_in_the_other_customers_covariances(block, cause):
    covariance = np.pad(np.array(block, float), (0, 1))
    covariance[2, 2] = 1e10
    with pytest.raises(InputError, match=cause):
        NormalDemand([5, 5, 1e6], covariance)
