"""Reads river-flow records as agencies and spreadsheets write them."""

from hydro.study.flows.reader import read_flows
from hydro.study.flows.record import FlowFileError, FlowOptions, FlowRecord
from hydro.study.flows.writer import write_flows

__all__ = ["FlowFileError", "FlowOptions", "FlowRecord", "read_flows", "write_flows"]
