"""The console's form takes the whole scope of a pack."""

import io

from audit_story import FUTURE, OPENING, SECOND_DAY
from packing import files_in, table


def test_the_form_combines_names_and_takes_times(book, served):
    book.load(OPENING + SECOND_DAY)
    browser, csrf = served.browser("auditor")
    form = {"kind": "account", "name": "NOVA", "account": "XRAY\r\n ALFA/house \r\n", "series": FUTURE, "csrf": csrf}
    built = browser.post("/pack", data=form | {"first": "2024-04-23 10:00", "last": "2024-04-23 22:00"})
    assert table(files_in(io.BytesIO(built.data)), "trades", "trade") == ["T1", "X1", "T2"]
    refused = browser.post("/pack", data=form | {"trade": "<T9>"})
    assert refused.status_code == 400 and "no trade &lt;T9&gt;" in refused.text and "XRAY" in refused.text
