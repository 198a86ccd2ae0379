"""HTML from templates, in which everything is escaped."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from ledger.app.formats import is_number, readable


@cache
def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("ledger.app"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["readable"] = readable
    templates.tests["figure"] = is_number
    return templates


def render(template: str, /, **values: object) -> str:
    return environment().get_template(template).render(values)
