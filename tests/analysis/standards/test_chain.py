from calscope.analysis.standards.chain import order_methods

USES = {
    "a": ["outside"],
    "b": ["of-a"],
    "c": ["of-b", "of-a"],
    "p": ["of-q"],
    "q": ["of-p"],
    "self": ["of-self"],
}
CALIBRATED_BY = {f"of-{method}": method for method in USES}


def test_methods_are_ordered_by_their_standards():
    chain = order_methods(USES, CALIBRATED_BY)
    assert chain.levels == [["a", "p", "q", "self"], ["b"], ["c"]]


def test_each_standard_of_a_circle_has_it_in_words():
    circles = order_methods(USES, CALIBRATED_BY).circles
    assert set(circles) == {"of-p", "of-q", "of-self"}
    assert circles["of-self"] == "method self → standard of-self → method self"
    assert circles["of-p"].count("→") == 4
