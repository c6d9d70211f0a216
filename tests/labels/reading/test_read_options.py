"""The reader's options are listed once for each way of giving them, and the lists must agree."""

import inspect

import attrs

from crowdsim.cli.reading_options import reader_options
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.simulator.scenario.keys import Trace


def test_every_keyword_is_parsed_and_is_a_flag_and_a_key_of_a_trace():
    keywords = set(ReadOptions.__annotations__)
    command = reader_options()(lambda **reading: None)
    assert set(attrs.fields_dict(ParsedReadOptions)) == keywords
    assert set(inspect.signature(command).parameters) == keywords
    assert set(attrs.fields_dict(Trace)) >= keywords
