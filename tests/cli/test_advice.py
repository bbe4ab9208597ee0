"""What the command says when things do not go by the plan."""

import json

import pytest

import crmcore as crm
from crmcore.cli import _commands

DESIGN = "design --target ghz:6 --infidelity 0.05 --shots 200 --seed 1 --out run --overwrite"


class Panic(BaseException):
    """What a library written in Rust raises."""


@pytest.mark.parametrize("error", [KeyError, AssertionError, RuntimeError, OverflowError, Panic])
def test_an_unexpected_exception_is_not_taken_for_a_verdict(crmcore, monkeypatch, error):
    def fail(*_):
        raise error("out of the blue")

    monkeypatch.setattr(_commands, "read_target", fail)
    printed = crmcore("plan --target ghz:3 --infidelity 0.1", status=3)
    assert "Traceback" in printed.err and "out of the blue" in printed.err and not printed.out


def test_the_planned_number_of_circuits_buys_the_planned_width(crmcore):
    planned = crm.plan(crm.states.ghz(6), 0.05, rtol=0.9, shots=200).circuits
    fields = json.loads(crmcore(f"{DESIGN} --circuits {planned} --json").out)
    assert fields["expected_interval"] == pytest.approx([0.005, 0.095], abs=1e-3)


def test_the_expected_width_is_what_a_run_gives(crmcore):
    _, high = json.loads(crmcore(f"{DESIGN} --circuits 300 --json").out)["expected_interval"]
    assert f"{high:.2g}]" in crmcore(f"{DESIGN} --circuits 300").out
    crmcore(f"simulate run --noise depolarizing:{0.05 * 64 / 63} --out run.crm")
    low_end, high_end = json.loads(crmcore("estimate run run.crm --json").out)["interval"]
    # The plan takes the variance at the upper end, so it errs on the wide side.
    assert 0.5 < (high_end - low_end) / 2 / (high - 0.05) <= 1


def test_one_circuit_promises_nothing(crmcore):
    fields = json.loads(crmcore(f"{DESIGN} --circuits 1 --json").out)
    assert fields["expected_interval"] == [0, 1]
