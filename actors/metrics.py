"""The figures of a run's log as Ray metrics, which each node offers to Prometheus."""

from collections.abc import Mapping

from ray.util.metrics import Gauge

_OF_RUN = {
    "iteration": "The iteration of EM, from 1.",
    "log_likelihood": "The log-likelihood of the last finished iteration.",
    "table_size": "Entries in the newest table.",
    "workers": "Workers that have started.",
    "retries": "Batches offered again, and rebuilds after a loss.",
}
_OF_STEP = {
    "done": "Pairs, or other units, that the step has finished.",
    "total": "Pairs, or other units, in the step.",
    "per_second": "Pairs, or other units, that the step finishes in a second.",
}


class Metrics:
    def __init__(self, work_dir: str) -> None:
        self._work_dir = work_dir
        self._gauges = {name: Gauge(f"phralign_{name}", text, ("work_dir",)) for name, text in _OF_RUN.items()}
        for name, text in _OF_STEP.items():
            self._gauges[name] = Gauge(f"phralign_step_{name}", text, ("work_dir", "step"))

    def export(self, figures: Mapping[str, object]) -> None:
        for name, gauge in self._gauges.items():
            if isinstance(value := figures.get(name), int | float):
                step = {"step": str(figures["step"])} if name in _OF_STEP else {}
                gauge.set(value, {"work_dir": self._work_dir, **step})
