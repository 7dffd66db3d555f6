"""The report on a reform, for one run or a population of them. The screen, the command and Python all come here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from engines.analysis.bands import BandRequest
from engines.analysis.reforms import ReformAnalysis, ReformEffects, revenue_of, with_budget
from engines.economics.budget import Budget
from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.models.budget_model import NET_INCOME
from workbench.analyses import balancing
from workbench.analyses.budgets import bind_reform
from workbench.analyses.household_results import check_household_file, household_table, write_households
from workbench.analyses.markets import demand_of
from workbench.analyses.members import members_of, population_labels, population_of, population_record
from workbench.analyses.reform_records import reform_records
from workbench.analyses.verdict import verdict_record
from workbench.analyses.working import working
from workbench.runs.store import Record
from workbench.study.calculator_binding import reform_findings
from workbench.study.periods import conversion, tax_unit_notes
from workbench.study.rule_changes import rule_changes
from workbench.study.study import StudyLike, load_tax

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted


@dataclass(frozen=True)
class Request:
    """The options of `workbench reform`."""

    level: float = 0.9
    draws: int = 200
    by: Sequence[str] = ()
    full_time: float | None = None
    equivalence: str | None = None
    persons: str | None = None
    aversion: float = 1.0
    balance: str | None = None
    fixed_hours: StudyLike | None = None
    demand_elasticity: Sequence[str] = ()
    market: Sequence[str] = ()
    households: str | Path | None = None

    def __post_init__(self) -> None:
        if self.full_time is not None and not 0 < self.full_time < np.inf:
            raise InputError(
                f"A full-time job of {self.full_time:g} hours is not possible. Give a positive number."
            )
        if not 0 < self.aversion <= 10:
            raise InputError(
                f"The aversion to inequality is {self.aversion:g}, but must be above 0 and at most 10."
            )
        if self.households:
            check_household_file(Path(self.households))


class Report(NamedTuple):
    record: Record
    households: Callable[[], pd.DataFrame]


def reform_reports(
    fits: Sequence["Fitted"],
    taxes: Sequence[StudyLike | None],
    budget: Any,
    request: Request,
    monitor: Monitor,
) -> list[Report]:
    """One for each tax file, or for the budget. The monitor gets each record early, without its bands."""
    with working(monitor):
        policy = _Policy(fits, request, monitor)
        # Every file is checked before the first is worked out.
        bound = [(tax, *policy.bind(tax, budget)) for tax in taxes or [None]]
        reports = [policy.report(*reform) for reform in bound]
        if request.households:
            write_households(Path(request.households), [report.households() for report in reports])
    return reports


class _Policy:
    def __init__(self, fits: Sequence["Fitted"], request: Request, monitor: Monitor) -> None:
        self._request, self._monitor = request, monitor
        self._bands = fits[0].band_request(request.level, request.draws)
        self._members = members = members_of(fits, request.fixed_hours)
        self._population = population_of(members, request.by, request.equivalence, request.persons)
        self._demand = demand_of(members, self._population, request.demand_elasticity, request.market)
        self._full_time = request.full_time or with_budget(fits[0].model).full_time
        self._data = ", ".join(dict.fromkeys(fit.record["data"] for fit in fits))

    def bind(self, tax: StudyLike | None, budget: Any) -> tuple[str, list[Budget]]:
        """The reform's title, and each member's budget under it."""
        titles, budgets = zip(
            *(bind_reform(member.binding, tax, budget) for member in self._members), strict=True
        )
        if self._request.balance is not None:
            if tax is None:
                raise InputError(
                    "balance moves a number of a tax file, and this reform is a budget. Give --tax."
                )
            balancing.number_to_move(load_tax(tax, Path.cwd()), self._request.balance)
        return titles[0], list(budgets)

    def report(self, tax: StudyLike | None, title: str, budgets: list[Budget]) -> Report:
        request, population, key, balance = self._request, self._population, self._request.balance, None
        study = self._members[0].binding.study
        rules = None if tax is None else load_tax(tax, Path.cwd())
        if key is not None and rules is not None:
            self._monitor.stage(f"The value of {key} that balances the reform")
            weights = population.weights
            income = np.average(
                np.abs(population.changes(budgets, self._monitor)[NET_INCOME]), weights=weights
            )
            period = conversion(rules, study.units_in_force.get("period"))
            found = balancing.balanced(rules, key, self._revenue, float(income), period, float(weights.sum()))
            balance = partial(balancing.balance_record, found, rules, key)
            rules = balancing.with_number(rules, key, found.values[0])
            budgets = self.bind(rules, None)[1]
        analysis = ReformAnalysis(
            population, budgets, self._full_time, request.aversion, self._demand, self._monitor
        )
        members, of_members = population_record(self._members, population)
        of_law = (
            []
            if tax is None
            else reform_findings(load_tax(tax, Path.cwd()), self._members[0].binding.study.tax)
        )
        about: Record = {
            "reform": title,
            "data": self._data,
            "level": request.level,
            "draws": request.draws,
            "weighted": population.parts[0].model.sample.sampling_weights is not None,
            "full_time": self._full_time,
            "equivalence": request.equivalence,
            "persons": request.persons,
            "aversion": request.aversion,
            "population": members,
            "labels": population_labels(self._members, request.by),
        }
        if rules is not None:
            of_members += tax_unit_notes(rules, study, "The reform")
        if rules is not None and study.budget is None:
            about["rule_changes"] = rule_changes(study.tax or {}, rules, study.units_in_force.get("period"))

        def recorded(effects: ReformEffects) -> Record:
            record, findings = about | reform_records(effects, self._demand), [*of_members, *effects.findings]
            findings += of_law
            if balance:
                record["balanced"], of_balance = balance(record["totals"]["revenue"])
                findings += of_balance
            return record | verdict_record(findings)

        if request.draws:
            self._monitor.preview(lambda: recorded(analysis.effects(BandRequest(request.level, 0))))
        effects = analysis.effects(self._bands)
        return Report(recorded(effects), partial(household_table, title, self._members, population, effects))

    def _revenue(self, rules: balancing.Rules) -> float:
        return revenue_of(
            self._population, self.bind(rules, None)[1], self._demand, self._full_time, self._monitor
        )
