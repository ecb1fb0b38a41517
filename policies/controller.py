"""A policy at work in one replication: whatever goes wrong in it becomes a message that says where."""

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.dispatch import RuleError, Slot
from roadwatt.models.energy.ledger_rules import checked, with_demand_served
from roadwatt.models.errors import InputError, PolicyError
from roadwatt.policies.base import MAX_KNOWN_HOURS, Policy, Setup, number
from roadwatt.policies.builtin.multi_online import MultiOnline
from roadwatt.policies.registry import fresh, label
from roadwatt.policies.user_code import defined_at, describe, raised_at


class Controller:
    def __init__(self, resolved: Policy) -> None:
        self._label = label(resolved)
        self.policy = fresh(resolved)
        self.uses_batteries = bool(self.policy.uses_batteries)
        try:
            self.known_prices_hours = number("known_prices_hours", self.policy.known_prices_hours, 0, MAX_KNOWN_HOURS)
        except InputError as error:
            raise PolicyError(f"policy {self._label}: {error}") from None

    def start(self, setup: Setup) -> None:
        try:
            self.policy.start(setup)
        except (Exception, SystemExit) as error:
            raise PolicyError(f"policy {self._label}, before the first slot: {describe(error)}") from error

    def flows(self, slot: Slot) -> Floats:
        """The policy's decision, checked, and with no demand unserved that could be met."""
        try:
            dispatch = self.policy.decide(slot)
        except RuleError as error:
            raise self._failure(slot, f"{error}{raised_at(error)}") from error
        except (Exception, SystemExit) as error:
            raise self._failure(slot, describe(error)) from error
        try:
            flows = checked(slot, dispatch)
        except RuleError as error:
            raise self._failure(slot, f"{error}{defined_at(self.policy)}") from None
        return with_demand_served(slot, flows)

    def summary(self) -> dict[str, float]:
        return {"claimed_ratio": self.policy.claimed_ratio} if isinstance(self.policy, MultiOnline) else {}

    def _failure(self, slot: Slot, what: str) -> PolicyError:
        return PolicyError(f"policy {self._label}, slot {slot.index}: {what}")
