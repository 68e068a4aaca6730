from edrflow_t_wave import TWaveSize

from edrflow.testing import check_block


def test_it_keeps_the_contract():
    check_block(TWaveSize)
