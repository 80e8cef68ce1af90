"""Runs the steps of a job file, and skips those whose results still stand."""

import hashlib
import json
import logging
import os
import sys
from typing import Annotated, Any

from phralign import __version__
from phralign.engine.storage.log import clear_work_folder
from phralign.errors import InputError, PhralignError
from phralign.io.files import open_input
from phralign.io.locations import fingerprint, is_stream, is_url, shown
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Report, Resources, bind, parameters
from phralign.tasks.checking import checked
from phralign.tasks.jobs.plan import JobStep, plan

MARKER_VERSION = 1

logger = logging.getLogger("phralign")


@checked
def run_job(
    job: Annotated[Location, Option("A YAML file of steps.", positional=True, role="input")],
    *,
    resources: Resources = Resources(),
) -> None:
    """Run the steps of a job file in order.

    The whole file is checked first. A finished step is skipped while its inputs,
    settings and outputs are unchanged. Resources given here apply to every step.

    >>> phralign.run_job("jobs/demo.yaml")
    """
    steps = plan(job)
    given = {name: value for name, value in vars(resources).items() if value != getattr(Resources, name)}
    for number, step in enumerate(steps, 1):
        title = f"Step {number} of {len(steps)}, {step.command}"
        outputs = [location for _, location in step.files("output")]
        key, repeatable = _identify(step)
        skippable = repeatable and outputs and not any(map(is_stream, outputs))
        if skippable and _is_finished(key, outputs):
            logger.info("%s: unchanged, skipped", title)
            continue
        logger.info("%s", title)
        own = _resources(step, given, key)
        result = step.task(**bind(step.task, step.values | own))
        if isinstance(result, Report):
            print(result.report())
        elif skippable and _mark_finished(key, outputs) and "work_dir" in own:
            clear_work_folder(own["work_dir"])
        sys.stdout.flush()
    files = [shown(location) for step in steps for _, location in step.files("output") if not is_stream(location)]
    if files:
        logger.info("Output: %s", ", ".join(files))


def _identify(step: JobStep) -> tuple[str, bool]:
    """A digest of all that decides the step's output, and whether that is all known: a stream's content is not.

    Files count by content and last name, whose suffix can choose a format, so a job may move with its files.
    """
    roles = {parameter.name: parameter.option.role for parameter in parameters(step.task)}
    settings = {name: value for name, value in step.values.items() if not roles[name]}
    inputs = [(name, os.path.basename(shown(file)), fingerprint(file)) for name, file in step.files("input")]
    outputs = [(name, os.path.basename(shown(file))) for name, file in step.files("output")]
    facts = json.dumps([__version__, step.command, settings, inputs, outputs], sort_keys=True)
    return hashlib.sha256(facts.encode()).hexdigest(), all(mark is not None for *_, mark in inputs)


def _resources(step: JobStep, given: dict[str, Any], key: str) -> dict[str, Any]:
    """The caller's resources before the job's. A changed step gets a new work folder, and so starts afresh."""
    resources = step.resources | given
    if "work_dir" in resources:
        resources["work_dir"] = f"{os.fspath(resources['work_dir']).rstrip('/')}/{step.command}-{key[:12]}"
    return resources


def _marker(outputs: list[str]) -> str:
    """Markers lie beside the outputs, so that they need no work folder and go when the results' folder goes."""
    first = outputs[0].rstrip("/") if is_url(outputs[0]) else os.path.abspath(outputs[0])
    folder, _, name = first.rpartition("/")
    return f"{folder}/.{name}.done"


def _record(key: str, outputs: list[str]) -> bytes | None:
    marks = [fingerprint(output) for output in outputs]
    return None if None in marks else json.dumps({"version": MARKER_VERSION, "step": key, "outputs": marks}).encode()


def _is_finished(key: str, outputs: list[str]) -> bool:
    try:
        with open_input(_marker(outputs)) as marker:
            found = marker.read(1 << 16)
        return key.encode() in found and found == _record(key, outputs)
    except InputError:  # The marker or an output is gone.
        return False


def _mark_finished(key: str, outputs: list[str]) -> bool:
    try:
        if record := _record(key, outputs):
            with open_output(_marker(outputs)) as marker:
                marker.write(record)
            return True
    except PhralignError as error:
        logger.warning("the step is finished but could not be marked so, and will run again next time: %s", error)
    return False
