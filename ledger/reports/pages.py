"""HTML from templates, in which everything is escaped."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from ledger.reports.cells import for_pages, heading, is_number, readable


@cache
def _environment(package: str) -> Environment:
    """A package's own templates, and those here, which all documents share."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("ledger.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["readable"] = readable
    templates.filters["heading"] = heading
    templates.filters["for_pages"] = for_pages
    templates.tests["figure"] = is_number
    return templates


def render(package: str, template: str, /, **values: object) -> str:
    return _environment(package).get_template(template).render(values)
