import pytest

from nova.asm import assemble_files
from nova.builtin import sources
from nova.running import interpreter
from tests.console.conftest import Sitting


@pytest.mark.parametrize("tapes", [interpreter.TAPES, interpreter.TAPES[::-1]])
def test_the_source_is_that_of_the_interpreter_loaded_last(tapes):
    sitting = Sitting(*tapes)
    assembly = assemble_files(sources()[tapes[1]])
    for address in interpreter.addresses(sitting.machine):
        source = sitting.workbench.sources.source_at(sitting.machine, address)
        assert source == assembly.source_at(address)
