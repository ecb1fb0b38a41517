"""Results and plans as a user gets them, which show themselves in a notebook."""

from roadwatt.models.plan import Plan
from roadwatt.outputs.store.results import ResultFolder


class Results(ResultFolder):
    """Stored results. Each table is a pandas DataFrame under its name, such as `results.sessions`, read when asked."""

    def _repr_html_(self) -> str:
        from roadwatt.outputs.report.notebook import results_html

        return results_html(self)


def _plan_html(plan: Plan) -> str:
    from roadwatt.outputs.report.notebook import plan_html

    return plan_html(plan)


Plan._to_html = _plan_html
