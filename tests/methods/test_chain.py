import pytest

from groundroll.errors import ParameterError
from groundroll.methods.chain import chain_parameters, parse_chain


def test_a_pipe_gives_its_separators_in_turn():
    first, second = parse_chain("sflowcut flo=4|fkfilter agc=0.5")
    assert (first.values, second.method.name, second.values) == (
        {"flo": 4},
        "fkfilter",
        {"agc": 0.5},
    )


@pytest.mark.parametrize("chain", ["", "sflowcut |", "sflowcut flo='4", "ls", "sflowcut noise=n"])
def test_faulty_chains(chain):
    with pytest.raises(ParameterError):
        parse_chain(chain)


def test_a_report_is_given_each_stages_parameters_with_their_defaults():
    ((name, values),) = chain_parameters(parse_chain("lowcut flo=4 agc=0.5"))
    assert name == "sflowcut" and (values["flo"], values["agc"]) == ("4", "0.5")
    assert values["shape"] == "butterworth" and "fhi" not in values
