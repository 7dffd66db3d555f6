"""Monte Carlo experiments from a study or run. The screen, the command and Python all go through here."""

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from engines.analysis.fitting import covariance_kind
from engines.analysis.hours_error import elasticity_figures
from engines.analysis.monte_carlo import Experiment, Variant
from engines.analysis.monte_carlo_data import date_roles
from engines.analysis.monte_carlo_summary import summarise
from engines.declaration import SHARED_OPTIONS
from engines.errors import InputError, counted, listing
from engines.estimation.progress import Event, Monitor
from engines.findings import Finding, doubt
from engines.models.base import Model, build_model
from workbench.analyses.reports import EXPERIMENT_FORMAT
from workbench.analyses.verdict import findings_in, verdict_record, with_findings
from workbench.analyses.working import working
from workbench.cluster import connected, engine_fingerprint
from workbench.lab.folder import LabFolder
from workbench.lab.records import summary_record
from workbench.lab.simulated_file import write_simulated
from workbench.lab.truth import Truth, split_list
from workbench.lab.watching import now_and_then
from workbench.runs.store import Record
from workbench.study.changes import toml_value
from workbench.study.labels import label_record

MOST_REPLICATIONS = 1_000_000


@dataclass(frozen=True)
class Plan:
    estimators: Sequence[str] = ()  # "ml", "sml:draws=10" or "all"; the study's own if there are none
    replications: int = 100
    rows: int | None = None
    draws: int | None = None
    seed: int | None = None
    hours_error: float = 0.0
    elasticities: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.replications <= MOST_REPLICATIONS:
            raise InputError(f"replications: give 1 to {MOST_REPLICATIONS:,}, not {self.replications:,}.")


def seed_of(truth: Truth, seed: int | None) -> int:
    if seed is not None and seed < 0:
        raise InputError(f"seed: {seed} is negative. Give a whole number from 0.")
    return int(truth.binding.model.options["seed"] if seed is None else seed)


def run_experiment(
    truth: Truth,
    plan: Plan,
    monitor: Monitor,
    *,
    out: Path | None = None,
    saves: bool = True,
    scheduler: str | None = None,
    watch: Callable[[Record], None] | None = None,
) -> Record:
    """`watch` gets the record so far, at most twice a second. Replications already in the folder are kept."""
    model = truth.binding.model
    if plan.elasticities and not (model.inputs and model.declaration.has_elasticities):
        raise InputError("elasticities: this model has no wage or income to raise. Leave them out.")
    variants, skipped = _variants(model, plan)
    with working(monitor):
        monitor.stage("Setting up the experiment")
        experiment = Experiment.on(
            model,
            truth.values,
            variants,
            rows=None if plan.rows == model.sample.size else plan.rows,
            seed=seed_of(truth, plan.seed),
            held=truth.held,
            freed=truth.freed,
            figures=elasticity_figures if plan.elasticities else None,
            hours_error=plan.hours_error,
            monitor=monitor,
        )
    with (
        connected(scheduler, monitor) as workers,
        LabFolder.held(_design(truth, experiment), truth.study, out) if saves else nullcontext() as folder,
        working(monitor),
    ):
        done = {k: v for k, v in (folder.replications() if folder else {}).items() if k < plan.replications}
        about = _about(truth, experiment, plan, len(done))
        about["labels"] = label_record(truth.binding)
        about["folder"] = str(folder.path) if folder else None
        about = with_findings(about, skipped)

        def record() -> Record:
            found = summary_record(summarise(done, [v.label for v in variants]), truth.values, truth.held)
            return with_findings(about | found | {"done": len(done)}, findings_in(about))

        monitor.stage(
            counted(plan.replications, "replication") + f", {len(done):,} of them saved earlier" * bool(done)
        )
        waiting, look = [k for k in range(plan.replications) if k not in done], now_and_then(watch)
        with closing(experiment.run(waiting, monitor, workers)) as finished:
            for number, replication in finished:
                done[number] = replication
                if folder:
                    folder.add(number, replication)
                monitor.share_done(len(done), plan.replications)
                look(record)
        result = record()
        if folder:
            folder.finish(result)
    return result


def job(
    send: Callable[[Event], None],
    source: str,
    changes: Sequence[str] = (),
    hold: Sequence[str] = (),
    scheduler: str | None = None,
    sample_file: str | None = None,
    **choices: Any,
) -> Record:
    """The screen's work: an experiment, or with `sample_file` one simulated sample. `choices` make the `Plan`."""
    monitor, plan = Monitor(send), Plan(**choices)
    truth = Truth.find(source, changes, None, monitor).holding(hold)
    if sample_file:
        return write_simulated(
            truth, Path(sample_file), plan.rows, seed_of(truth, plan.seed), monitor, bool(changes)
        )
    return run_experiment(
        truth,
        plan,
        monitor,
        scheduler=scheduler,
        watch=lambda record: send({"event": "tables", "record": record}),
    )


def _variants(model: Model, plan: Plan) -> tuple[list[Variant], list[Finding]]:
    """The variants, and why any that "all" stands for is left out."""
    variants, skipped = [], []
    for text in split_list(plan.estimators) or [model.estimator]:
        if text != "all":
            variants.append(_variant(text))
            continue
        for estimator in model.declaration.estimators:
            try:
                candidate = build_model(model.declaration, model.sample, estimator.name, model.options)
                covariance_kind(candidate)
                variants += [Variant(estimator.name)] if candidate.parameters else []
            except InputError as error:
                skipped.append(doubt("estimator-left-out", f"{estimator.name} is left out.", str(error)))
    if plan.draws is None:
        return variants, skipped
    return [replace(v, name=v.label, options={"draws": plan.draws, **v.options}) for v in variants], skipped


def _variant(text: str) -> Variant:
    estimator, *changes = (part.strip() for part in text.split(":"))
    if not all("=" in change for change in changes):
        raise InputError(f"estimators: write '{text}' as a name with its options, such as sml:draws=10.")
    pairs = (change.split("=", 1) for change in changes)
    return Variant(estimator, {key.strip(): toml_value(value) for key, value in pairs})


def _design(truth: Truth, experiment: Experiment) -> Record:
    entries = truth.study.as_dict()
    entries["data"] = {key: value for key, value in entries.get("data", {}).items() if key != "file"}
    for join in entries["data"].get("join", ()):
        del join["file"]
    return {
        "study": {
            key: entries[key]
            for key in entries.keys() - {"title", "start", "fixed", "budget", "vary", "labels"}
        },
        "data": {name: place["sha256"] for name, place in truth.inputs.items()},
        "true_values": dict(experiment.truth),
        "held_parameters": experiment.held,
        "freed_parameters": experiment.freed,
        "estimators": [asdict(variant) for variant in experiment.variants],
        "rows": experiment.rows,
        "seed": experiment.seed,
        "hours_error": experiment.hours_error,
        "elasticities": experiment.figures is not None,
        "workbench_version": engine_fingerprint(),
    }


def _about(truth: Truth, experiment: Experiment, plan: Plan, resumed: int) -> Record:
    model, rows = truth.binding.model, experiment.rows
    if rows is None:
        sampling = "Every replication has the data's own covariates."
    elif date_roles(model):
        sampling = "The series keeps its order, and is " + (
            "cut short." if rows < model.sample.size else "repeated."
        )
    else:
        sampling = (
            f"Each replication draws its own {'rows' if model.sample.clusters is None else 'clusters'}."
        )
    notes = [
        *truth.described(),
        f"{sampling} Errors are simulated as the model has them, and fits start from defaults.",
    ]
    if plan.hours_error:
        notes.append(
            f"Hours are reported with a log error of spread {plan.hours_error:g}, and wages are earnings ÷ those."
        )
    if experiment.unused:
        notes.append(
            f"No true value for {listing(experiment.unused, 3)}: the simulated data does not determine that."
        )
    findings = list(truth.findings)
    if plan.draws is not None and not model.declaration.uses_draws:
        message = (
            f"The {model.declaration.name} model uses no simulation draws, so their number changes nothing."
        )
        findings.append(doubt("unused-input", message, "Leave the draws out."))
    shared = {option.name for option in SHARED_OPTIONS}
    if own := sorted({name for variant in experiment.variants for name in variant.options} - shared):
        notes.append(
            f"True values are under the study's own {listing(own)}; another may change what they mean."
        )
    return {
        "format": EXPERIMENT_FORMAT,
        "model": model.declaration.name,
        "covariates": truth.covariates,
        "rows": rows or model.sample.size,
        "seed": experiment.seed,
        "replications": plan.replications,
        "resumed": resumed,
        "truth": {name: None if name in experiment.unused else value for name, value in truth.values.items()},
        "held": list(truth.held),
        **verdict_record(findings),
        "notes": notes,
    }
