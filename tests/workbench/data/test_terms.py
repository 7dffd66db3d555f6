from hypothesis import given
from hypothesis import strategies as st

from workbench.data.terms import _parsed, _plain_sum

FACTORS = [
    "age",
    "_x1",
    "C(region)",
    "I(age**2/100)",
    "I(age ** 2 / 100)",
    "max(a,1.50)",
    "I(a+b)",
    "I(x>=1e3)",
    "if",
]


@given(st.lists(st.sampled_from(FACTORS), min_size=1, max_size=6), st.sampled_from(["+", " + ", "  +"]))
def test_a_plain_sum_has_the_terms_that_formulaic_finds(factors, plus):
    assert _plain_sum(plus.join(factors)) == _parsed(plus.join(factors), None)


@given(
    st.sampled_from(
        ["a - b", "a:b", "0 + a", "a in b", "`a b`", "I(a +)", "a + ", "I((a))", "a.b", "C(a == 'x')"]
    )
)
def test_anything_else_is_left_to_formulaic(text):
    assert _plain_sum(text) is None
