"""The loops' figures in Prometheus format."""

from collections.abc import Iterator, Sequence

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from ..studio.loop import Loop


class _Loops(Collector):
    def __init__(self, loops: Sequence[Loop]) -> None:
        self._loops = loops

    def collect(self) -> Iterator[Metric]:
        per_project = ["workspace", "project"]
        waiting = GaugeMetricFamily("gdr_open_tasks", "Tasks waiting for an answer", labels=per_project)
        answered = GaugeMetricFamily("gdr_answered_tasks", "Tasks that someone has answered", labels=per_project)
        pushed = CounterMetricFamily("gdr_tasks_pushed", "Tasks added", labels=per_project)
        withdrawn = CounterMetricFamily("gdr_tasks_withdrawn", "Tasks withdrawn as stale", labels=per_project)
        failures = CounterMetricFamily(
            "gdr_failures", "Turns of the loop that failed and were retried", labels=["workspace"]
        )
        events = SummaryMetricFamily("gdr_event_seconds", "From a webhook to an up-to-date queue", labels=["workspace"])
        for loop in self._loops:
            name = str(loop.directory)
            failures.add_metric([name], loop.failures)
            events.add_metric([name], int(loop.events), loop.answer_seconds)
            for project, tasks in loop.queues.items():
                labels, posted = [name, str(project)], list(tasks.mirror.tasks.values())
                waiting.add_metric(labels, sum(not each.closed for each in posted))
                answered.add_metric(labels, sum(bool(each.voters) for each in posted))
                pushed.add_metric(labels, tasks.pushed)
                withdrawn.add_metric(labels, tasks.withdrawn)
        yield from (waiting, answered, pushed, withdrawn, failures, events)


def render_metrics(loops: Sequence[Loop]) -> bytes:
    return generate_latest(_Loops(loops))
