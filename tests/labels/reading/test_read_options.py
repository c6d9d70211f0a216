"""The reader's options are listed once for each way of giving them, and the lists must agree."""

import inspect
from typing import get_args

import attrs

from crowdsim.cli.reading_options import reader_options
from crowdsim.labels.reading.layouts import FLAGS
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.simulator.scenario.keys import Trace


def test_every_keyword_is_parsed_and_is_a_flag_and_a_key_of_a_trace():
    keywords = set(ReadOptions.__annotations__)
    command = reader_options()(lambda **reading: None)
    assert set(attrs.fields_dict(ParsedReadOptions)) == keywords
    assert set(inspect.signature(command).parameters) == keywords
    assert set(attrs.fields_dict(Trace)) >= keywords


def test_every_layout_can_be_named_in_a_scenario_and_is_in_the_help(invoke):
    choices, _ = get_args(attrs.fields(Trace).layout.type)
    assert set(get_args(choices)) == set(FLAGS)
    help_text = "".join(invoke("inspect", "--help")[1].split())
    assert all(flag in help_text for flag in FLAGS)
