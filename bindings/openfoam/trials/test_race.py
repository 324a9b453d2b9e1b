"""How the race reads its logs and weighs its runs."""

import pytest
from race import Step, mean_step, race, read_step


def test_a_step_adds_up_its_solves():
    log = "timed loose 0.5 2 converged\nTime = 1\ntimed loose 0.25 3 converged\ntimed tight 2 7 unconverged\n"
    assert read_step(log, 9) == Step(loose=0.75, pressure=2.75, whole=9, iterations=12, converged=False)


def test_each_step_counts_with_its_least_time():
    one = [Step(1, 2, 10, 5, True), Step(9, 9, 90, 7, True)]
    other = [Step(8, 8, 80, 5, True), Step(3, 4, 20, 7, False)]
    assert mean_step([one, other]) == Step(loose=2, pressure=3, whole=15, iterations=6, converged=False)


def test_runs_of_unequal_length_are_refused():
    step = Step(1, 2, 3, 4, True)
    with pytest.raises(ValueError, match="shorter"):
        mean_step([[step, step], [step]])


def test_the_rivals_get_as_many_rounds_as_dpcg():
    seconds = {"dpcg": (1, 1), "best": (3, 4), "best-loose": (2, 9), "slow": (5, 8)}
    order = []

    def run(name):
        order.append(name)
        return [Step(*seconds[name], 10, 1, True)]

    race(run, ["best", "best-loose", "slow"], rounds=3)
    assert order == list(seconds) + ["dpcg", "best", "best-loose"] * 2
