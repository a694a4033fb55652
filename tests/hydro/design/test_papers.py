import pytest

from tests.support import design_cases


def test_every_case_has_a_model():
    assert {case["model"] for case in design_cases.cases()} == set(design_cases.MODELS)


@pytest.mark.parametrize("model", sorted(design_cases.MODELS))
def test_the_papers_cases_are_met(model):
    cases = [case for case in design_cases.cases() if case["model"] == model]
    assert cases
    for case in cases:
        for name, value in design_cases.compute(case).items():
            expected = pytest.approx(case["expected"][name], rel=case["tolerance"], abs=0)
            assert value == expected, f"{case['id']}: {name}"
